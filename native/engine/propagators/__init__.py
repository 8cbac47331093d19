"""One file for each kind of constraint: how it is laid out in memory, and how it filters."""
