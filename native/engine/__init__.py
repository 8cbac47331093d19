"""Domains, the trail, and propagation to a fixpoint."""
