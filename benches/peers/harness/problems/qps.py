"""A quadratic program from a QPS file, read by HiGHS so that the check does not rest on pdace's reader."""

import gzip
from pathlib import Path
from typing import Any, Self

import numpy as np
from scipy import sparse

from .base import Problem, scratch_folder


class QpsFile(Problem):
    """min 0.5 x'Px + q'x + constant subject to lower <= Ax <= upper, where A ends with the variables' bounds."""

    # HiGHS goes by the extension, and knows only this one.
    MODEL_FILE = "model.mps"

    def __init__(self, folder: Path) -> None:
        # Imported here so that it adds nothing to the memory of the peers on other problems.
        import highspy

        super().__init__(folder)
        reader = highspy.Highs()
        reader.silent()
        if reader.readModel(str(self.model_path)) == highspy.HighsStatus.kError:
            raise ValueError(f"HiGHS cannot read {self.model_path}")
        model = reader.getModel()
        lp, n = model.lp_, model.lp_.num_col_
        rows, triangle = (
            sparse.csc_array((part.value_, part.index_, part.start_), shape=(height, n))
            for part, height in ((lp.a_matrix_, lp.num_row_), (model.hessian_, n))
        )
        self.P = triangle + sparse.tril(triangle, -1).T
        self.q, self.constant, self.names = np.array(lp.col_cost_), lp.offset_, lp.col_names_
        self.A = sparse.vstack([rows, sparse.eye_array(n)], "csr")
        self.lower = np.concatenate([lp.row_lower_, lp.col_lower_])
        self.upper = np.concatenate([lp.row_upper_, lp.col_upper_])

    @classmethod
    def prepare(cls, source: Path, published_optimum: float) -> Self:
        folder = scratch_folder(source.name.split(".")[0], {})
        (folder / cls.MODEL_FILE).write_bytes(gzip.decompress(source.read_bytes()))
        (folder / "optimum").write_text(repr(published_optimum))
        return cls(folder)

    def point(self, variables: dict[str, Any]) -> np.ndarray:
        if all(name in variables for name in self.names):
            return np.array([variables[name] for name in self.names], dtype=float)
        return np.hstack([np.array(values, dtype=float) for values in variables.values()])

    def objective(self, x: np.ndarray) -> float:
        return x @ (0.5 * (self.P @ x) + self.q) + self.constant

    def violation(self, x: np.ndarray) -> float:
        """Each row's excess, relative to the size of its terms: these problems come in all units."""
        activity = self.A @ x
        excess = np.maximum(self.lower - activity, activity - self.upper)
        return max((excess / np.maximum(1, abs(self.A) @ np.abs(x))).max(), 0)
