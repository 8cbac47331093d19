"""The flags that `fzn-arcsieve` takes, and that `register` tells MiniZinc of."""

STANDARD_FLAGS = ["-a", "-n", "-i", "-f", "-s", "-v", "-p", "-r", "-t"]
CHECK_FLAG = "--cross-check"
CHECK_HELP = "Call an answer optimal, complete or unsatisfiable only if a second engine confirms that."
