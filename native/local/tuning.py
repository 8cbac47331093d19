"""Every tunable of the local search's episodes, with its reason."""

FIRST_EPISODE = 24
"""In slices of work, of a few milliseconds each. Each episode is twice as long as the last, up to the longest."""
LONGEST_EPISODE = 20_000
HEATS = (1.0, 0.55)
"""An annealing goes down this share of the useful temperatures. The next share is tried when one brings nothing."""
WEIGHING_SHARES = (0.1, 0.25, 4.0)
"""The least, the first and the most that weighing gets beside annealing. Its share follows who finds the solutions."""

HOTTEST = 0.2
COLDEST = 0.00001
"""A temperature is useful if it lets through between these shares of the moves that raise the cost."""
NEGLIGIBLE = 1 / 16
"""Of the temperature. Smaller rises belong to a goal of lower rank, and are left out of those shares."""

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
