"""Our own algorithms, compiled by Numba. No I/O, no OR-Tools, no PySAT."""
