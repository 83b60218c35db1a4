"""Turns attempts into medians: tightens tolerances, repeats runs, reuses and records results."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import median

from .attempts import Task, attempt_pdace, attempt_peer, describe
from .process import measure
from .results import Journal, Result
from .settings import DEFAULT_ACCURACY, Settings

TIGHTENINGS = 4
SLOW_SECONDS = 5


def repeated(attempt: Callable[[], Result], first: Result, repeats: int) -> Result:
    if first.outcome != "ok" or first.seconds > SLOW_SECONDS:
        return first
    runs = [first, *(attempt() for _ in range(repeats - 1))]
    if spoilt := [run for run in runs if run.outcome != "ok"]:
        return spoilt[0]
    solve_times = [run.solve_seconds for run in runs if run.solve_seconds is not None]
    return replace(
        first,
        seconds=median(run.seconds for run in runs),
        solve_seconds=median(solve_times) if solve_times else None,
        peak_bytes=max(run.peak_bytes for run in runs),
        runs=len(runs),
    )


def tightened(attempt: Callable[[float], Result], loosest: float, repeats: int) -> Result:
    """Times the loosest tolerance, in steps of ten, whose answer passes the check. Misses cost a solver nothing."""
    for step in range(TIGHTENINGS + 1):
        at_tolerance = partial(attempt, float(f"{loosest / 10**step:.6g}"))
        first = at_tolerance()
        if first.outcome != "inaccurate":
            break
    return repeated(at_tolerance, first, repeats)


@dataclass
class Runner:
    settings: Settings
    journal: Journal
    shown: list[Result] = field(default_factory=list)

    def pdace(self, task: Task, repeats: int | None = None) -> Result:
        attempt = partial(attempt_pdace, task, self.settings.binary)
        loosest = self.settings.tolerance * task.accuracy / DEFAULT_ACCURACY
        return self.obtain(task.work, "pdace", lambda: tightened(attempt, loosest, repeats or self.settings.repeats))

    def peer(self, task: Task, name: str, repeats: int | None = None) -> Result:
        attempt = partial(attempt_peer, task, name)
        run = partial(tightened, attempt, task.accuracy, repeats or self.settings.repeats)
        return self.obtain(task.work, name, run, self.settings.reuse_peers)

    def peers(self, task: Task, names: tuple[str, ...]) -> list[Result]:
        return [self.peer(task, name) for name in names if name in self.settings.peers]

    def command(self, work: str, solver: str, command: list[object], repeats: int, self_timed: bool = False) -> Result:
        """Times a command that has no answer to check. One that is `self_timed` prints its own seconds."""

        def attempt() -> Result:
            done = measure(command, self.settings.limit)
            result = describe(work, solver, done)
            return replace(result, seconds=float(done.output)) if self_timed and result.outcome == "ok" else result

        reuse = self_timed and self.settings.reuse_peers
        return self.obtain(work, solver, lambda: repeated(attempt, attempt(), repeats), reuse)

    def obtain(self, work: str, solver: str, run: Callable[[], Result], reuse: bool = False) -> Result:
        if known := next((result for result in self.shown if (result.work, result.solver) == (work, solver)), None):
            return known
        print(f"{work}, {solver}: ", end="", file=sys.stderr, flush=True)
        if reuse and (earlier := self.journal.latest(work, solver)):
            result = replace(earlier, note=f"{earlier.note} (reused)".strip())
        else:
            result = run()
            self.journal.append(result)
        print(f"{result.outcome}, {result.seconds:.3g} s {result.note}", file=sys.stderr)
        self.shown.append(result)
        return result
