"""The CP-SAT backend: its exports, and the solver call."""
