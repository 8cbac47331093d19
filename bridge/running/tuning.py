"""Every tunable of a run, with its reason. None affects what is sound."""

# When engines join, in seconds
HEAD_START = 0.05
"""An easy model falls to its first engine by then, so no other need be loaded."""
OPTIMISING_HEAD_START = 0.15
"""Recognition and the heuristics take a share of the cores, and longer than CP-SAT needs for an easy model."""
SATISFYING_HEAD_START = 0.75
"""Without an objective, CP-SAT's own local search settles most models sooner, and restating helps fewer of the rest."""
RELATIONS_HEAD_START = 3.0
"""On tables without an objective, the reducers and the exact engines fill the cores, and settle most models by then."""
STALL = 1.5
"""A model that is still open by then is worth another kind of engine."""

# Bets
TRIAL_SHARE = 0.15
SHORTEST_TRIAL = 0.2
LONGEST_TRIAL = 10.0
"""A bet's trial is that share of the time limit, within these seconds."""
HEURISTIC_TRIALS = 1.5
"""A heuristic gets so many trials, since its first episodes are short."""
PROOF_HEAD_START = 0.25
"""The heuristics wait for this share of a trial, in which the bets prove most small models sooner without them."""
PAYING = 0.5
"""A bet that leads goes on after its trial while it closes this much of the gap in the time of a trial."""

# Shares of the cores, as weights beside the 1 of the engine that leads
IDLE_SHARE = 0.03
"""That of a bet which has had its trial and brought nothing."""
HEURISTIC_SHARE = 0.3
"""That of a search for solutions. It is larger, as an annealing has nothing to show until it ends."""
PACE_SHARE = 4.0
"""This goes to whoever sets the pace: the last to close `NOTABLY` of the gap, or at first the heuristics."""
NOTABLY = 0.02
PROGRESS_SHARE = 2.0
"""This goes to whoever has lately closed the gap, in proportion."""
BOUND_CREDIT = 0.1
"""A better bound earns this much beside a better solution, since most runs end without a proof."""
LEAST_CREDIT = 1e-4
"""Progress that has faded to this share of the gap earns half of `PROGRESS_SHARE`."""
HALF_LIFE_SHARE = 0.25
"""Credit halves in this share of the time so far, since improvements come ever more seldom."""
TURN = 0.05
"""Seconds between two decisions of the scheduler."""
SWITCH_INTERVAL = 0.0005
"""Python's own, during a run. By default a kernel's thread, or all of CP-SAT's in a callback, wait 5 ms for the GIL."""

# CP-SAT's rounds
WELL_AHEAD = 0.01
"""Another engine is well ahead if its solution is better by this share."""
SHORTEST_ROUND = 3.0
"""A round lasts at least so many seconds, and half of the run so far."""

# Budgets
HEURISTIC_LIMIT = 10.0
"""The seconds of a heuristic that the user names without a time limit, since it would never end."""
LAST_WORD = 0.03
"""The seconds that an engine which only aids the others has to end once it is asked to."""
VERIFYING_SHARE = 0.05
"""Of its time, an engine's solutions may take this share to verify. The last one waits, and those before it go."""
REDUCING_SHARE = 0.5
RESTATING_SHARE = 0.6
RESTATING_SHARE_ON_ONE_CORE = 0.25
"""Of a time limit. On one core every engine waits for the restating."""
LONGEST_RESTATING = 20.0

# Slices of work, of some 15 ms each. Unlike seconds, they repeat.
MAC_TRY = 60
"""On one core, before CP-SAT has it."""
BTD_TRY = 200
SHOP_TRY = 150
"""MAC's search over the order of tasks proves a job shop soon or never."""

MOSTLY = 0.9
"""The share of tables and pairs from which the reducers pay."""
