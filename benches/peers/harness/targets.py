"""Compares results with targets."""

from collections.abc import Callable
from math import exp, log
from statistics import fmean, geometric_mean

from .report import duration
from .results import Comparison, Result

SHIFT_SECONDS = 0.1
FAILURE_SECONDS = 10
MOST_BEHIND_SPECIALIST = 8


def judged(work: str, target: str, needed: list[Result], judge: Callable[[], tuple[str, bool]]) -> Comparison:
    """Calls `judge` for the figure and the verdict only if every result it needs is sound."""
    if unsound := [result for result in needed if result.outcome != "ok"]:
        ours = unsound[0].solver.startswith("pdace")
        return Comparison(work, f"{unsound[0].solver}: {unsound[0].outcome}", target, False if ours else None)
    figure, met = judge()
    return Comparison(work, figure, target, met)


def faster(ours: Result, rivals: list[Result], factor: float, whom: str) -> Comparison:
    """Against the quickest rival. One that was cut off counts as its limit, so the ratio is then a lower bound."""
    target = f"at least {factor:g}× the speed of {whom}"
    if ours.outcome != "ok":
        return Comparison(ours.work, f"pdace: {ours.outcome}", target, False)
    timed = [rival for rival in rivals if rival.outcome in ("ok", "cut off")]
    if not timed:
        return Comparison(ours.work, f"{duration(ours.seconds)}; no peer's answer to compare with", target, None)
    best = min(timed, key=lambda rival: rival.seconds)
    ratio, over = best.seconds / ours.seconds, "over " if best.outcome == "cut off" else ""
    figure = f"{over}{ratio:.1f}×: {duration(ours.seconds)} against {over}{duration(best.seconds)} ({best.solver})"
    return Comparison(ours.work, figure, target, None if over and ratio < factor else ratio >= factor)


def beside_specialist(work: str, ours: float | None, peer: str, theirs: float) -> Comparison:
    target = f"within {MOST_BEHIND_SPECIALIST}× its time"
    if ours is None:
        return Comparison(work, f"pdace did not solve it; {peer} took {duration(theirs)}", target, False)
    figure = f"{ours / theirs:.2g}× the time of {peer}: {duration(ours)} against {duration(theirs)}"
    return Comparison(work, figure, target, ours <= MOST_BEHIND_SPECIALIST * theirs)


def level_on_average(ratios: list[float]) -> Comparison:
    mean = geometric_mean(ratios)
    return Comparison("everyday jobs", f"{mean:.2f}× their time in the geometric mean", "at most 1", mean <= 1)


def seconds_per_iteration(result: Result) -> float:
    assert result.solve_seconds is not None and result.iterations is not None
    return result.solve_seconds / max(result.iterations, 1)


def iteration_growth(base: Result, larger: Result, data_growth: float) -> Comparison:
    def judge() -> tuple[str, bool]:
        each = seconds_per_iteration(larger)
        growth = each / seconds_per_iteration(base)
        figure = f"{duration(each)} an iteration: {growth:.1f}× the time for {data_growth:.1f}× the data"
        return figure, growth <= 1.25 * data_growth

    return judged(larger.work, "time per iteration grows as the data does, within a quarter", [base, larger], judge)


def memory_over_file(result: Result, file_bytes: int) -> Comparison:
    ratio = result.peak_bytes / file_bytes
    figure = f"{ratio:.2f}× a file of {file_bytes / 1e6:.0f} MB"
    return judged(result.work, "peak memory under 1.2× the file", [result], lambda: (figure, ratio < 1.2))


def linear_compilation(tenth: Result, whole: Result) -> Comparison:
    growth = whole.seconds / tenth.seconds
    figure = f"{duration(whole.seconds)}, {growth:.1f}× the time for a tenth of them"
    met = whole.seconds < 1 and growth <= 12.5
    return judged(whole.work, "under 1 s, and linear within a quarter", [tenth, whole], lambda: (figure, met))


def quick_start(solve: Result, version: Result) -> Comparison:
    figure = f"{duration(solve.seconds)} against {duration(version.seconds)}"
    met = solve.seconds <= max(2 * version.seconds, 0.005)
    return judged(solve.work, "within 2× of `pdace --version`, or 5 ms", [solve, version], lambda: (figure, met))


def shifted_geometric_mean(results: list[Result]) -> float:
    times = (result.seconds if result.outcome == "ok" else FAILURE_SECONDS for result in results)
    return exp(fmean(log(seconds + SHIFT_SECONDS) for seconds in times)) - SHIFT_SECONDS


def over_test_set(work: str, ours: list[Result], theirs: list[Result], factor: float) -> Comparison:
    def summary(results: list[Result]) -> str:
        solved = sum(result.outcome == "ok" for result in results)
        return f"{duration(shifted_geometric_mean(results))} ({solved} of {len(results)} solved)"

    target = f"shifted geometric mean within {factor:g}× of the peer's"
    if not theirs:
        return Comparison(work, summary(ours), target, None)
    ratio = shifted_geometric_mean(ours) / shifted_geometric_mean(theirs)
    return Comparison(
        work, f"{ratio:.2f}× its time: {summary(ours)} against {summary(theirs)}", target, ratio <= factor
    )
