"""Every tunable of the local search's episodes, with its reason."""

# Episodes
FIRST_EPISODE = 64
LONGEST_EPISODE = 20_000
"""In slices of work, of a few milliseconds each. Each episode is twice as long as the last, up to the longest."""
USABLE_TIME = 0.96
"""The last annealing is cold when this share of the remaining time has passed."""
WEIGHING_SHARES = (0.1, 0.25, 4.0)
"""The least, the first and the most that weighing gets beside annealing. Its share follows who finds the solutions."""
LONGEST_WEIGHING = 4
"""A weighing that keeps finding better solutions goes on for up to so many times its share."""

# Temperatures
HOTTEST = 0.2
"""The hottest temperature lets through this share of the rises in cost, each counted by its size."""
AT_STAKE = (0.5, 12.0)
FEWEST_AT_STAKE = 0.002
"""A temperature decides the fate of the rises between these multiples of it. They must be this share of all."""
RISE_MEMORY = 0.97
"""The rises that a slice has shown fade by this factor with each later one."""
HEATS = (1.0, 0.55)
"""An annealing goes down this share of the useful temperatures. The next share is tried when one brings nothing."""
AMPLE_SWEEPS = 10_000
"""With fewer moves than this for each decision it starts cooler, as it could not recover from more heat."""
WARM = 0.1
"""After this share of its length an annealing has left the solution that it started from."""
LOST = 0.1
"""An annealing that has seen no better solution for this share of its length goes back to its best."""

# Weights of the violated rows
WEIGHING_PERIOD = 20
WEIGHING_PATIENCE = 2
"""The steps without a gain before the weights rise, and so many more for each violated row."""
WEIGHING_TEMPERATURE = 0.01
"""Low enough that a weighing takes only level moves and gains."""
ANNEALING_PERIOD = 100
FEWEST_PERIODS = 15_000
"""In steps. A short annealing has shorter periods, or its weights could not grow enough to end in a solution."""
GROWTH = 0.01
HEAVIEST = 1e12
"""Each period of an annealing, a violated row's weight grows by this share, up to so many times its first weight."""
FIRST_STRICTNESS = 5.0
EASING = 0.999
MILDEST = 0.05
"""A violation first costs so many temperatures. Each period without one eases that by this factor, down to the mildest.

A search that may cross violations finds better solutions, and the rows' own weights bring it back.
"""

# Kinds of move
EXPLORING = 0.1
"""This share of the work goes to the kinds of move alike. The rest goes by their gains."""
BENEFIT = 0.0005
"""Each try counts as this much of a gain, so that where none gains, the cheap kinds get the work."""
MOVE_MEMORY = 0.98
"""The gains that a slice has shown fade by this factor with each later one."""
