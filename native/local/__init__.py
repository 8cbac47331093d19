"""A constraint-based local search (Van Hentenryck and Michel, 2005) on a model's decisions.

It changes a few decisions, recomputes what follows from them, and weighs the cost against the rows that are violated.
It proves nothing.
"""
