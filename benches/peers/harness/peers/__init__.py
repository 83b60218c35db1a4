"""The solvers that pdace is compared with. Each runs in a process of its own."""

PEERS = ("numpy", "clarabel", "scs", "ipopt", "osqp", "highs")
