"""Decides who has the cores: they follow progress, a bet's share is bounded until it pays, and CP-SAT has a floor.

An engine that *leads* has all of its threads until it ends. The others *take turns* beside it: each has an account of
seconds, which fills at its share of the cores and empties while it runs. An account opens with the seconds of a trial.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from arcsieve.bridge.running import tuning
from arcsieve.models.runtime.timing import now


@dataclass(eq=False)
class Account:
    team: Hashable
    """The runs of one team, such as several seeds of one search, share their credit."""
    threads: int = 1
    share: float = 1.0
    trial: float = 0.0
    leads: bool = False
    seeks: bool = False
    """Whether it is there to find a solution, and has a claim while there is none."""
    is_running: bool = False
    is_blocked: bool = False
    """Whether it waits for something other than a core."""
    balance: float = field(init=False, default=0.0)
    paid_until: float = field(init=False, default=0.0)


class Scheduler:
    def __init__(self, cores: int, clock: Callable[[], float] = now) -> None:
        self.cores = cores
        self.accounts: list[Account] = []
        self._clock = clock
        self._start = self._last_turn = clock()
        self._credit: dict[Hashable, float] = defaultdict(float)
        self._pacesetter: Hashable = None
        self._closed_since: dict[Hashable, float] = defaultdict(float)
        """The share of the gap that each team has closed since the pacesetter last did."""

    def join(self, account: Account) -> None:
        self.start_trial(account)
        account.is_running = True
        self.accounts.append(account)

    def start_trial(self, account: Account) -> None:
        account.balance = account.trial
        account.paid_until = self._clock() + account.trial

    def leave(self, account: Account) -> None:
        self.accounts.remove(account)

    @property
    def free_cores(self) -> int:
        return self.cores - sum(account.threads for account in self.accounts if not account.is_blocked)

    def reward(self, account: Account, closed: float, is_bound: bool = False) -> None:
        """It has closed that share of the gap."""
        self._credit[account.team] += closed * (tuning.BOUND_CREDIT if is_bound else 1)
        earned = account.trial * closed / tuning.PAYING
        account.paid_until = min(account.paid_until + earned, self._clock() + account.trial)
        if not is_bound:
            self._closed_since[account.team] += closed
            if self._pacesetter in (None, account.team) or self._closed_since[account.team] >= tuning.NOTABLY:
                self._pacesetter = account.team
                self._closed_since.clear()

    def has_lost(self, bet: Account) -> bool:
        """Whether a bet that leads has used up its trial, and all that it has earned since."""
        return self._clock() > bet.paid_until

    def _dues(self, active: list[Account]) -> dict[Account, float]:
        """The cores that each should have, by its own share and by its team's recent progress."""
        members = Counter(account.team for account in active)
        all_credit = tuning.LEAST_CREDIT + sum(self._credit[team] for team in members)
        earned = {team: tuning.PROGRESS_SHARE * self._credit[team] / all_credit for team in members}
        seekers = {account.team for account in active if account.seeks}
        for team in seekers if self._pacesetter is None else members.keys() & {self._pacesetter}:
            earned[team] += tuning.PACE_SHARE
        weights = {account: (account.share + earned[account.team]) / members[account.team] for account in active}
        total = sum(weights.values())
        return {account: self.cores * weight / total for account, weight in weights.items()}

    def take_turns(self) -> None:
        """Sets `is_running` of each account."""
        elapsed = self._clock() - self._last_turn
        if elapsed < tuning.TURN:
            return
        self._last_turn += elapsed
        half_life = max(tuning.TURN, tuning.HALF_LIFE_SHARE * (self._last_turn - self._start))
        for team in self._credit:
            self._credit[team] *= 0.5 ** (elapsed / half_life)
        active = [account for account in self.accounts if not account.is_blocked]
        sharing = [account for account in active if not account.leads]
        dues = self._dues(active)
        for account in sharing:
            account.balance += elapsed * (min(1.0, dues[account] / account.threads) - account.is_running)
        self._choose(sharing, sum(account.threads for account in active if account.leads))

    def _choose(self, sharing: list[Account], leading: int) -> None:
        """Those in credit may add as many threads as there are cores, which leaves the lead half. The rest fill in."""
        busy = 0
        for account in sorted(sharing, key=lambda account: -account.balance):
            room = self.cores if account.balance > 0 else self.cores - leading
            account.is_running = busy + account.threads <= room or busy == 0 < room
            busy += account.threads * account.is_running
        # A core that nobody else wanted is no debt, and a turn that nobody could give is no claim.
        least = min((account.balance for account in sharing if account.is_running), default=-math.inf)
        for account in sharing if -math.inf < least < -tuning.TURN else ():
            account.balance -= (least + tuning.TURN) * (account.balance < 0)
