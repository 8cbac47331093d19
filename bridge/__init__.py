"""The front end: the verbs, the backends and their worker processes, and the command line."""
