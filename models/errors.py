"""The errors that users see."""


class ModelError(ValueError):
    """A model, file or argument that cannot be used. The message names the place and the cause."""


class BackendError(RuntimeError):
    """A backend crashed, or gave a solution that the evaluator rejects."""


class UnsupportedError(ModelError):
    """A sound model that one backend or format cannot take."""


def at_place(place: str, error: ModelError) -> ModelError:
    """The same kind of error, with the place before its cause."""
    return type(error)(f"{place}: {error}")
