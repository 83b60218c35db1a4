"""One process beside several ranks under Open MPI."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from .problems.base import Generated
from .results import Comparison
from .settings import DEFAULT_ACCURACY, ROOT, SCRATCH, Settings

MOST_MEMORY, MOST_TIME = 0.4, 1.25
LAUNCH = [sys.executable, "-I", "-S", str(Path(__file__).with_name("launch.py"))]


@dataclass(frozen=True)
class Run:
    seconds: float
    # By process.
    peak_bytes: list[int]
    answer: dict[str, Any]


def build() -> Path:
    """In a folder of its own, so that the usual binary stays as it is."""
    folder = SCRATCH / "mpi"
    command = ["cargo", "build", "--release", "--bin", "pdace", "--features", "mpi", "--target-dir", str(folder)]
    subprocess.run(command, cwd=ROOT, check=True)
    return folder / "release" / "pdace"


def run(binary: Path, problem: Generated, ranks: int, threads: int, limit: float) -> Run:
    solve = [str(binary), "solve", str(problem.model_path), "--json", "--threads", str(threads)]
    launcher = ["mpirun", "--oversubscribe", *(["--allow-run-as-root"] if os.geteuid() == 0 else []), "-n", str(ranks)]
    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        # Each process is measured by a parent of its own, which reports to a file named by its process number.
        script = f"exec {shlex.join(LAUNCH)} {limit} {shlex.quote(folder)}/$$ {shlex.join(solve)}"
        began = time.perf_counter()
        command = [*(launcher if ranks > 1 else []), "sh", "-c", script]
        output = subprocess.run(command, check=True, stdin=subprocess.DEVNULL, capture_output=True, text=True).stdout
        seconds = time.perf_counter() - began
        peaks = [int(report.read_text().split()[1]) for report in Path(folder).iterdir()]
    answer = json.loads(output)
    if answer["status"] != "optimal" or problem.error(np.array(answer["variables"]["x"])) > DEFAULT_ACCURACY:
        raise RuntimeError(f"{problem.folder.name} was not solved on {ranks} ranks")
    return Run(seconds, peaks, answer)


def compare(binary: Path, problem: Generated, settings: Settings) -> list[Comparison]:
    """The runs take turns, so that a busy spell of the machine falls on all alike."""
    work, kinds = problem.folder.name, [(1, 2), (2, 1), (4, 1)]
    rounds = [[run(binary, problem, *kind, settings.limit) for kind in kinds] for _ in range(settings.repeats + 1)][1:]
    alone, two, four = zip(*rounds, strict=True)
    whole, most = (median(max(own.peak_bytes) for own in runs) for runs in (alone, four))
    one_time, two_time = (median(own.seconds for own in runs) for runs in (alone, two))
    one_own, two_own = (median(sum(own.answer["seconds"].values()) for own in runs) for runs in (alone, two))
    pass_time = median(own.answer["seconds"]["solve"] / own.answer["passes"] for own in two)
    memory = f"{most / whole:.2f}×: {most / 1e6:.0f} MB against {whole / 1e6:.0f} MB"
    times = f"{two_time / one_time:.2f}×: {two_time:.2f} s against {one_time:.2f} s"
    details = f"{two_own / one_own:.2f}× without the launch; a pass takes {1e3 * pass_time:.1f} ms"
    return [
        Comparison(f"{work}, the fullest of 4 ranks", memory, f"under {MOST_MEMORY}×", most < MOST_MEMORY * whole),
        Comparison(
            f"{work}, 2 ranks", f"{times}; {details}", f"at most {MOST_TIME}×", two_time <= MOST_TIME * one_time
        ),
    ]
