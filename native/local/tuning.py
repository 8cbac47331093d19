"""Every tunable of the local search's episodes, with its reason."""

FIRST_EPISODE = 24
"""In slices of work, of a few milliseconds each. Each episode is twice as long as the last, up to the longest."""
LONGEST_EPISODE = 20_000
HEATS = (1.0, 0.55)
"""An annealing goes down this share of the useful temperatures. The next share is tried when one brings nothing."""
AMPLE_SWEEPS = 10_000
"""With fewer moves than this for each decision it starts cooler, as it could not recover from more heat."""
LONGEST_WEIGHING = 4
"""A weighing that keeps finding better solutions goes on for up to so many times its share."""
WEIGHING_SHARES = (0.1, 0.25, 4.0)
"""The least, the first and the most that weighing gets beside annealing. Its share follows who finds the solutions."""

HOTTEST = 0.2
ALPHA = 1.0
"""The hottest temperature lets through this share of the rises in cost, each counted by its size."""
AT_STAKE = (0.5, 12.0)
FEWEST_AT_STAKE = 0.002
"""A temperature decides the fate of the rises between these multiples of it. They must be this share of all."""
WARM = 0.1

ANNEALING_PERIOD = 100
WEIGHING_PERIOD = 20
"""The steps without a gain between two changes of the weights."""
ANNEALING_INCREMENT = 0.02
WEIGHING_PATIENCE = 2
"""And so many more for each violated row, since there is more to try."""
WEIGHING_TEMPERATURE = 0.01
FIRST_STRICTNESS = 5.0
"""An annealing begins with a violation of one step costing so many temperatures."""
STRICTEST = 10.0
"""It never costs more than so many of the largest rises, but for the row's own weight."""
EASING = 0.995
"""Each period, violations count this much less if there are none, and otherwise that much more."""
LOST = 0.1
"""An annealing that has seen no solution for this share of its length goes back to the best."""

MEMORY = 0.97
"""What a slice has shown of the moves and of the rises fades by this factor with each later one."""
EXPLORING = 0.1
"""This share of the work goes to the kinds of move alike. The rest goes by the root of their gains."""
SHARPNESS = 1
BENEFIT = 0.0005
"""Each try counts as this much of a gain, so that where none gains, the cheap kinds get the work."""
MOVE_MEMORY = 0.98
MILDEST = 0.05
GROWTH = 0.0
TIGHTENING = 1.005
SMOOTH = 0.0
