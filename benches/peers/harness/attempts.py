"""One run of one solver at one tolerance, with its answer checked."""

import json
import signal
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .problems.base import Problem
from .process import Finished, measure
from .results import Outcome, Result

# Starting Python and building a peer's model are not timed, but they must end too.
MODELLING_SECONDS = 120


@dataclass(frozen=True)
class Task:
    problem: Problem
    accuracy: float
    limit: float

    @property
    def work(self) -> str:
        return f"{self.problem.folder.name} to {self.accuracy:.0e}"

    def checked(self, result: Result, point: np.ndarray) -> Result:
        error = self.problem.error(point)
        if not np.isfinite(error):
            return replace(result, outcome="failed", note="the answer is not finite")
        return replace(result, error=error, outcome="ok" if error <= self.accuracy else "inaccurate")


def describe(work: str, solver: str, done: Finished, tolerance: float | None = None) -> Result:
    outcome: Outcome = "ok" if done.exit_code == 0 else "failed"
    note = "" if done.exit_code == 0 else done.complaint()
    return Result(work, solver, outcome, done.seconds, done.peak_bytes, tolerance=tolerance, note=note)


def attempt_pdace(task: Task, binary: Path, tolerance: float) -> Result:
    done = measure([binary, "solve", task.problem.model_path, "--json", "--quiet", "--tol", tolerance], task.limit)
    result = describe(task.work, "pdace", done, tolerance)
    if done.seconds >= task.limit:
        return replace(result, outcome="cut off", seconds=task.limit, note="")
    if result.outcome != "ok":
        return result
    answer = json.loads(done.output)
    note = f"{answer['newton_steps']} Newton steps" if answer["newton_steps"] else ""
    result = replace(result, iterations=answer["iterations"], solve_seconds=answer["seconds"]["solve"], note=note)
    return task.checked(result, task.problem.point(answer["variables"]))


def attempt_peer(task: Task, peer: str, tolerance: float) -> Result:
    folder = task.problem.folder
    answer_path = folder / "answer.npz"
    arguments = [peer, type(task.problem).__name__, folder, tolerance, task.limit, answer_path]
    done = measure([sys.executable, "-m", "harness.peers", *arguments], task.limit + MODELLING_SECONDS)
    result = describe(task.work, peer, done, tolerance)
    if done.exit_code == -signal.SIGALRM:
        return replace(result, outcome="cut off", seconds=task.limit, note="")
    if result.outcome != "ok":
        return result
    with np.load(answer_path) as answer:
        result = replace(result, seconds=float(answer["seconds"]), iterations=int(answer["iterations"]))
        return task.checked(result, answer["point"])
