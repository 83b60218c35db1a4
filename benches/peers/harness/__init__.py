"""The benchmark of pdace against other solvers. Start it with ../run."""
