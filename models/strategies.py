"""A user's advice on the order of a search, in CP-SAT's words. It changes no answer."""

from typing import NamedTuple


class Strategy(NamedTuple):
    variables: tuple[int, ...]
    variable_choice: str
    """Such as CHOOSE_MIN_DOMAIN_SIZE."""
    value_choice: str
    """Such as SELECT_MIN_VALUE."""
