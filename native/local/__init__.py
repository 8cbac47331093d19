"""A local search on a model's decisions, in the manner of constraint-based local search (Van Hentenryck and Michel, 2005).

It changes a few decisions, recomputes what follows from them, and weighs the cost against the rows that are violated.
It proves nothing.
"""
