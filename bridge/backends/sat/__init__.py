"""The SAT backend: an encoding into clauses, solved by CaDiCaL."""
