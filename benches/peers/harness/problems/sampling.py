"""Random matrices that several families use."""

import numpy as np
from scipy import sparse


def orthogonal(random: np.random.Generator, n: int) -> np.ndarray:
    basis, triangle = np.linalg.qr(random.standard_normal((n, n)))
    return basis * np.sign(np.diag(triangle))


def quadratic_forms(random: np.random.Generator, count: int, n: int) -> np.ndarray:
    """The paper's matrices: random eigenvectors, and eigenvalues uniform on [0, 100]."""
    forms = np.empty((count, n, n))
    for form in forms:
        root = orthogonal(random, n) * np.sqrt(random.uniform(0, 100, n))
        form[:] = root @ root.T
    return forms


def sparse_features(random: np.random.Generator, sizes: dict[str, int]) -> sparse.csr_array:
    """Gaussian entries at uniform places, scaled to rows of about unit length."""
    rows, cols, entries = sizes["rows"], sizes["cols"], sizes["entries"]
    matrix = sparse.random_array((rows, cols), density=entries / (rows * cols), format="csr", rng=random)
    matrix.data = random.standard_normal(matrix.nnz) * np.sqrt(rows / entries)
    return matrix
