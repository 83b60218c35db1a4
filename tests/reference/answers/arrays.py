"""The seeded data that the models share. Every array here goes into data.npz under its name."""

import numpy as np

# RandomState's stream is frozen across NumPy releases.
random = np.random.RandomState(2024)


def covariance(size: int) -> np.ndarray:
    factor = random.randn(size, 2 * size)
    return factor @ factor.T / (2 * size)


# A tall regression, and a wide one with a sparse solution.
A = random.randn(20, 6)
b = A @ [1, -2, 0, 0, 0.5, 0] + random.randn(20)
Phi = random.randn(6, 15)
obs = Phi[:, [1, 8]] @ [1.5, -1] + 0.05 * random.randn(6)

# Two classes that no hyperplane separates, and counts, on the same features.
X = random.randn(40, 5)
label = np.sign(X @ [1, -1, 0.5, 0, 0] + 1.5 * random.randn(40))
counts = random.poisson(np.exp(0.5 + 0.4 * X[:, 0])).astype(float)

# A market of five assets.
Sigma = covariance(5)
mu = np.array([0.05, 0.12, 0.08, 0.2, 0.15])
returns = mu + 0.3 * random.randn(30, 5)

# Three convex quadratics, and three symmetric matrices stacked along the last axis as in MATLAB.
Q = np.array([covariance(6) for _ in range(3)])
q = random.randn(3, 6)
T = np.stack([covariance(4) - np.eye(4) for _ in range(3)], axis=2)

M = random.randn(5, 4)
cost = random.uniform(1, 5, (4, 5))
signal = np.repeat([0.0, 2, 1], 10) + 0.3 * random.randn(30)
image = np.outer(np.arange(6) > 2, np.arange(7) > 2) + 0.2 * random.randn(6, 7)
sites = random.uniform(-3, 3, (8, 2))

# The columns of A in units from 1e-4 to 1e6.
units = np.logspace(-4, 6, 6)
Araw = A * units
