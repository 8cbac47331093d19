"""Recovers, on arrays, the decisions that a model hides and what follows from them. Recognising only reads.

Some of it is a guess. So it serves the heuristics and `review`, whose solutions the evaluator judges, and no proof.
"""
