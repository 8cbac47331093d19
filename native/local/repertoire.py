"""Shares the work among the kinds of move, by what each has lately gained."""

import numpy as np

from arcsieve.native.local import tuning
from arcsieve.native.local.lists import LIST_MOVES, TAILS
from arcsieve.native.local.search import TALLY, Search
from arcsieve.native.local.state import State
from arcsieve.native.local.steps import CUT_COST, OPENINGS, REPAIR, STYLES


class Repertoire:
    def __init__(self, state: State, search: Search) -> None:
        lists, decisions = state.lists, search.decision_count
        prior = np.ones((OPENINGS, STYLES))
        prior[:LIST_MOVES] = lists.items / max(1, lists.items + decisions)
        prior[LIST_MOVES:REPAIR] = decisions / max(1, lists.items + decisions)
        prior[TAILS] *= lists.route_count.max(initial=0) > 1
        prior[CUT_COST] *= search.priced_count > 0
        self.prior = prior.ravel()
        self.tallies = np.zeros((TALLY, len(self.prior)))

    def note(self, tallies: np.ndarray) -> None:
        self.tallies = tuning.MOVE_MEMORY * self.tallies + tallies.reshape(-1, TALLY).T

    @property
    def odds(self) -> np.ndarray:
        """As `Search.odds`."""
        tries, work, gains = self.tallies
        shares = self.prior * (gains + tuning.BENEFIT * (tries + 1)) / (work + 1000)
        shares = shares / shares.sum() + tuning.EXPLORING * self.prior / self.prior.sum()
        odds = np.cumsum(shares * (tries + 1) / (work + 100))
        return np.asarray(odds / odds[-1])
