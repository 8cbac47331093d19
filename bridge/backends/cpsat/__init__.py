"""The CP-SAT backend: two exports, and the solver call."""
