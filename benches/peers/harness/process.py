"""Measures one process."""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .settings import SCRATCH


@dataclass(frozen=True)
class Finished:
    seconds: float
    peak_bytes: int
    exit_code: int
    output: str
    errors: str

    def complaint(self) -> str:
        lines = (self.errors.strip() or self.output.strip()).splitlines() or [""]
        return f"exit {self.exit_code} {lines[-1][:100]}".strip()


def measure(command: list[object], limit: float) -> Finished:
    """Runs the command, killing it after `limit` seconds."""
    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        report, output = Path(folder, "report"), Path(folder, "output")
        launcher = [sys.executable, "-I", "-S", Path(__file__).with_name("launch.py"), limit, report]
        # A file, so that a large answer never waits for a pipe to drain.
        with output.open("w") as file:
            done = subprocess.run(
                [str(word) for word in launcher + command], stdout=file, stderr=subprocess.PIPE, text=True, check=False
            )
        if done.returncode != 0:
            raise RuntimeError(f"could not start {command[0]}: {done.stderr}")
        seconds, peak_bytes, exit_code = report.read_text().split()
        return Finished(float(seconds), int(peak_bytes), int(exit_code), output.read_text(), done.stderr)
