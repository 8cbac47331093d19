"""The tunables of the reducers. Work is counted in the engine's elementary steps, some 10^8 a second."""

# The budgets of the default pipeline
BASE_WORK = 6_000_000
"""Every model gets this much, which is some 60 ms."""
WORK_PER_RELATION = 8_000
"""Relations are where the reducers pay."""
WORK_PER_OTHER = 100
"""For each other constraint. The reducers seldom pay on those, so they get little."""
MOST_REFUTING_WORK = 50_000_000
"""A step that seeks a refutation looks for a hard core, which does not grow with the model around it."""
BASE_PARTS = 5_000
"""The conditions into which globals may be decomposed. A global that needs more is ignored."""
PARTS_PER_CONSTRAINT = 2
"""A model that is large anyway can afford decompositions of about its own size."""

# sac
ALONE = 250_000
"""The work that one core does before it calls the others, and about as much again while their engines are built."""
TWIN_WORK = 2_000
"""A budget must hold this much for each constraint that a second engine lays out anew. Relations are shared."""
BETWEEN_EXCHANGES = 800_000
"""The work between two exchanges of what the cores have proved."""
MOST_CORES = 4

# probe and shave
FIRST_RUN = 50_000
"""The work of the first MAC run of `probe`, on top of one descent. Each run that gives up makes the next longer."""
LONGEST_RUN = 2_000_000
MOST_CHECKS_PER_BOUND = 400
"""Where only single values fail, never a slice, `shave` could move a bound through the whole domain one by one."""

# dominance
NBTESTS = 5
"""The paper's name and value: give up after this many colourings in a row that remove nothing."""
PYTHON_WORK = 10_000
"""The work that the Python around one colouring counts as."""
CLIQUE_VARIABLES = 4000
CLIQUE_STEPS = 150_000
"""Cliques are sought among so many of the busiest variables, by weighing so many candidates."""
NEIGHBOURHOODS = 5

# The structural steps
WORK_PER_PART = 2_000_000
"""For the MAC run with which `components` solves one part."""
LARGEST_PRODUCT = 2**31
"""`substitution` leaves a variable alone if its matrix product would take more multiplications."""
