"""The scheduler by itself, on a clock that the test moves."""

from collections import Counter

import pytest

from arcsieve.bridge.running import tuning
from arcsieve.bridge.running.scheduler import Account, Scheduler

STEP = 0.0625


class Bench:
    def __init__(self, cores):
        self.time = 0.0
        self.scheduler = Scheduler(cores, lambda: self.time)

    def join(self, *arguments, **settings):
        self.scheduler.join(account := Account(*arguments, **settings))
        return account

    def bets(self, team, trial=1):
        """One for every other core, as a plan has them."""
        return [self.join(team, share=tuning.IDLE_SHARE, trial=trial) for _ in range(self.scheduler.cores // 2)]

    def run(self, seconds, each_step=lambda: None):
        """The share of that time for which each account ran."""
        ran = Counter()
        for _ in range(steps := int(seconds / STEP)):
            self.time += STEP
            each_step()
            self.scheduler.take_turns()
            ran.update(account for account in self.scheduler.accounts if account.is_running)
        return {account: ran[account] / steps for account in self.scheduler.accounts}


@pytest.fixture(params=[2, 8, 64])
def bench(request):
    bench = Bench(request.param)
    bench.floor = bench.join("floor", threads=request.param, leads=True)
    return bench


def test_a_bet_has_its_trial_and_then_next_to_nothing(bench):
    bets = bench.bets("bet")
    assert min(bench.run(0.9).values()) == 1
    bench.run(1)
    shares = bench.run(60)
    assert shares[bench.floor] == 1 and all(0 < shares[bet] < 3 * tuning.IDLE_SHARE for bet in bets)


def test_cores_follow_progress_and_go_back_when_it_moves_elsewhere(bench):
    good, bad = bench.bets("good"), bench.bets("bad")
    bench.run(2)
    shares = bench.run(10, lambda: bench.scheduler.reward(good[0], 0.01))
    assert min(shares[seed] for seed in good) > 0.9 and max(shares[seed] for seed in bad) < 0.1
    bench.run(20, lambda: bench.scheduler.reward(bench.floor, 0.01))
    shares = bench.run(20, lambda: bench.scheduler.reward(bench.floor, 0.01))
    assert max(shares[seed] for seed in good) < 0.2


def test_the_floor_keeps_half_of_the_threads_however_many_bets_pay(bench):
    bets = [bet for team in range(5) for bet in bench.bets(team)]

    def all_pay():
        for bet in bets:
            bench.scheduler.reward(bet, 0.1)

    shares = bench.run(10, all_pay)
    assert shares[bench.floor] == 1 and sum(shares[bet] for bet in bets) <= bench.floor.threads


def test_without_a_lead_the_cores_are_full_and_divided_by_share():
    bench = Bench(2)
    accounts = [bench.join(team, share=share) for team, share in enumerate([4, 2, 1, 1])]
    shares = bench.run(60)
    assert [shares[account] for account in accounts] == pytest.approx([1, 0.5, 0.25, 0.25], abs=0.05)


def test_a_blocked_run_leaves_its_core_to_another():
    bench = Bench(1)
    waiting, other = bench.join("waiting", share=9), bench.join("other")
    waiting.is_blocked = True
    assert bench.run(5)[other] == 1 and bench.scheduler.free_cores == 0


def test_a_bet_that_leads_lasts_while_it_closes_the_gap():
    bench = Bench(2)
    bet = bench.join("bet", threads=2, trial=2, leads=True)
    bench.run(10, lambda: bench.scheduler.reward(bet, 0.05))
    assert not bench.scheduler.has_lost(bet)
    bench.run(2.5, lambda: bench.scheduler.reward(bet, 1e-4))
    assert bench.scheduler.has_lost(bet)


def test_a_search_keeps_its_core_until_another_notably_betters_its_solution(bench):
    """An annealing shows nothing for most of its length."""
    search = bench.bets("search")
    bench.scheduler.reward(search[0], 1)
    assert min(bench.run(30, lambda: bench.scheduler.reward(bench.floor, 1e-5)).values()) > 0.9
    bench.scheduler.reward(bench.floor, tuning.NOTABLY)
    bench.run(30)
    assert max(bench.run(30)[seed] for seed in search) < 0.1


def test_while_there_is_no_solution_those_that_seek_one_have_the_spare_cores(bench):
    seekers, others = bench.bets("seeker"), bench.bets("other")
    for seeker in seekers:
        seeker.seeks = True
    bench.run(2)
    shares = bench.run(20)
    assert min(shares[seed] for seed in seekers) > 0.9 and max(shares[seed] for seed in others) < 0.1
