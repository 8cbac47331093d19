"""arcsieve as a solver of MiniZinc: the program `fzn-arcsieve`, its library, and its registration."""
