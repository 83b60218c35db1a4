"""A coupling whose entries are quadratics, as in the paper's QCQP and its game."""

import numpy as np

from ..tuned_pdace import Saddle


class QuadraticCoupling(Saddle):
    """g(x)[j] = 0.5 x'A[j]x + b[j]'x + offset[j]."""

    A: np.ndarray
    offset: np.ndarray

    @property
    def n(self) -> int:
        return self.b.shape[1]

    def image(self, x: np.ndarray) -> np.ndarray:
        # One matrix-vector product over the whole stack is BLAS's fastest pass.
        return (self.A.reshape(-1, self.n) @ x).reshape(self.b.shape)

    def g(self, x: np.ndarray, image: np.ndarray) -> np.ndarray:
        return 0.5 * (image @ x) + self.b @ x + self.offset

    def pull(self, image: np.ndarray, y: np.ndarray) -> np.ndarray:
        return y @ image + y @ self.b
