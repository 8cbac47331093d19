"""Chooses an annealing's temperatures from the rises in cost that its moves propose."""

import numpy as np

from arcsieve.native.local import tuning

_RISES = 1.4 * 2.0 ** np.arange(64)
"""A typical one of each bit length."""
_TEMPERATURES = 2.0 ** np.arange(63, -5, -0.125)
_RATIOS = _RISES / _TEMPERATURES[:, None]
_CHANCES = np.exp(-_RATIOS)
_IS_AT_STAKE = ((tuning.AT_STAKE[0] <= _RATIOS) & (tuning.AT_STAKE[1] >= _RATIOS)).astype(float)


class Temperatures:
    def __init__(self, prices: np.ndarray) -> None:
        """Until moves are made, the prices stand in for their rises."""
        self.rises = np.bincount(np.log2(prices).astype(int), minlength=len(_RISES)) / max(1, len(prices))

    def note(self, rises: np.ndarray) -> None:
        if rises.any():
            self.rises = tuning.RISE_MEMORY * self.rises + rises

    def at(self, heat: float) -> float:
        """At 0 the coldest that is useful, and at 1 the hottest.

        One is useful if it decides the fate of some rises. So where goals are ranked by huge weights, the annealing
        cools through each goal in turn, and spends no time between them.
        """
        weighted = self.rises * _RISES
        is_cool = np.einsum("tr,r", _CHANCES, weighted) <= tuning.HOTTEST * weighted.sum()
        decides = np.einsum("tr,r", _IS_AT_STAKE, self.rises) >= tuning.FEWEST_AT_STAKE * self.rises.sum()
        useful = _TEMPERATURES[is_cool & decides]
        return float(useful[int((1 - heat) * (len(useful) - 1))])
