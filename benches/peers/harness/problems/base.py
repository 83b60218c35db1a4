"""What every family of problems provides."""

from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from ..settings import SCRATCH

# How close to the optimum a lower bound must provably be, far inside the accuracy that answers are checked at.
BOUND_ACCURACY = 1e-8


def scratch_folder(family: str, sizes: dict[str, int]) -> Path:
    folder = SCRATCH / "data" / " ".join([family, *(f"{name}={size}" for name, size in sizes.items())])
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def relative(value: float, reference: float) -> float:
    return abs(value - reference) / max(1, abs(reference))


class Problem(ABC):
    """One instance, kept in a folder. Its point is the min player's variable."""

    MODEL_FILE: ClassVar[str] = "model.spp"

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.model_path = folder / self.MODEL_FILE

    @cached_property
    def optimum(self) -> float:
        return float((self.folder / "optimum").read_text())

    @property
    def data_bytes(self) -> int:
        return (self.folder / "data.npz").stat().st_size

    @abstractmethod
    def objective(self, x: np.ndarray) -> float:
        """The value at x, against the max player's best reply if there is one."""

    def violation(self, x: np.ndarray) -> float:
        return 0

    def point(self, variables: dict[str, Any]) -> np.ndarray:
        """Takes the point from the variables in pdace's JSON."""
        return np.array(variables["x"], dtype=float)

    def error(self, x: np.ndarray) -> float:
        if not np.isfinite(x).all():
            return np.inf
        return float(max(relative(self.objective(x), self.optimum), self.violation(x)))


class Generated(Problem):
    """A problem on seeded data, whose optimum is a duality bound that owes nothing to the solvers under test."""

    MODEL: ClassVar[str]

    @staticmethod
    @abstractmethod
    def generate(random: np.random.Generator, sizes: dict[str, int]) -> dict[str, Any]:
        """The arrays by name. A sparse one is saved as matrix.npz, the rest in data.npz."""

    @abstractmethod
    def lower_bound(self) -> float:
        """The dual function at multipliers that are optimal to `BOUND_ACCURACY` or better."""

    def arrays(self, *names: str) -> list[np.ndarray]:
        with np.load(self.folder / "data.npz") as file:
            return [file[name] for name in names]

    def sparse_matrix(self) -> sparse.csr_array:
        return sparse.csr_array(sparse.load_npz(self.folder / "matrix.npz"))

    @classmethod
    def prepare(cls, sizes: dict[str, int]) -> Self:
        folder = scratch_folder(cls.__name__.lower(), sizes)
        (folder / cls.MODEL_FILE).write_text(cls.MODEL)
        # The optimum is written last, so it marks a folder that is complete.
        if not (folder / "optimum").exists():
            save(folder, cls.generate(np.random.default_rng(0), sizes))
            (folder / "optimum").write_text(repr(float(cls(folder).lower_bound())))
        return cls(folder)


def save(folder: Path, arrays: dict[str, Any]) -> None:
    np.savez(folder / "data.npz", **{name: array for name, array in arrays.items() if not sparse.issparse(array)})
    for matrix in filter(sparse.issparse, arrays.values()):
        sparse.save_npz(folder / "matrix.npz", matrix, compressed=False)
