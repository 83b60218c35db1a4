"""Measurements, and the JSON-lines file that keeps them."""

import json
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

Outcome = Literal["ok", "cut off", "inaccurate", "failed"]


@dataclass(frozen=True)
class Result:
    work: str
    solver: str
    outcome: Outcome
    seconds: float
    peak_bytes: int
    runs: int = 1
    tolerance: float | None = None
    error: float | None = None
    iterations: int | None = None
    solve_seconds: float | None = None
    note: str = ""


@dataclass(frozen=True)
class Comparison:
    """One figure against its target. `met` is None where the measurements do not decide."""

    work: str
    figure: str
    target: str
    met: bool | None


@dataclass(frozen=True)
class Journal:
    path: Path
    hardware: str

    def append(self, result: Result) -> None:
        when = datetime.now(UTC).isoformat(timespec="seconds")
        with self.path.open("a") as file:
            print(json.dumps({"when": when, "hardware": self.hardware, "result": asdict(result)}), file=file)

    def latest(self, work: str, solver: str) -> Result | None:
        """The newest result of this solver on this work and this hardware."""
        lines = self.path.read_text().splitlines() if self.path.exists() else []
        results = (Result(**e["result"]) for e in map(json.loads, reversed(lines)) if e["hardware"] == self.hardware)
        return next((result for result in results if (result.work, result.solver) == (work, solver)), None)
