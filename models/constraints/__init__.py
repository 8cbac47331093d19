"""Global constraints: each has a plain meaning (`holds`) and one decomposition."""
