"""Every threshold of the lowering. Most say how large a table may be before arithmetic stays arithmetic."""

# Evaluating an expression on every combination of its variables' values.
MOST_NODES = 400
MOST_VARIABLES = 6
MOST_EQUATION_VARIABLES = 4
CELL_BUDGET = 2**27
"""What all the grids of one network may hold together."""

# The most cells of one grid. The more that reasoning on bounds loses on a kind of condition, the more a grid is worth.
INEQUALITY_CELLS = 2**12
LINEAR_PAIR_CELLS = 2**18
NON_LINEAR_PAIR_CELLS = 2**23
TUPLE_CELLS = 2**17
FUNCTION_MATRIX_CELLS = 2**20
"""For the relation between a variable and a function of it."""
MATRIX_CELLS = 2**24
"""A table on two variables becomes a relation up to this size."""
COST_GRID_CELLS = 2**17
FEW_COST_ROWS = 8
"""A cost table of at most this many rows gets a literal for each row instead of a grid."""

# Cost networks.
HARD_CELLS = 2**12
"""A hard constraint on three variables or more becomes a grid only up to this size."""
SOFT_CELLS = 2**20
ALL_CELLS = 2**25
"""For one cost function, and for all grids together."""

# Speed.
FEW_PAIR_ROWS = 40
"""On a table of at most this many pairs, a Python loop is quicker than NumPy's calls."""
CELLS_AT_A_TIME = 2**18
"""About this many literals and terms of a block are lowered between two looks at the clock."""
