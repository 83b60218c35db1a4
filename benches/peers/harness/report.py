"""Markdown tables of the results."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from .results import Comparison, Result

PACKAGES = (
    "clarabel",
    "scs",
    "osqp",
    "highspy",
    "casadi",
    "cvxpy",
    "numpy",
    "piqp",
    "pot",
    "scikit-learn",
    "sdpa-python",
    "skglm",
)
METHOD = (
    "Time is the whole process for pdace, and the solver alone for a general solver; hand-tuned NumPy also "
    "loads its data. Peak memory is the whole process for all, and never reads below that of a bare Python. "
    "The error is the larger of the relative objective error and the constraint violation."
)
VERDICTS = {True: "met", False: "**missed**", None: "undecided"}


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"^model name\s*: (.*)", cpuinfo.read_text(), re.MULTILINE) if cpuinfo.exists() else None
    processor = named[1] if named else platform.machine()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return f"{processor}, {cores} cores, {memory / 2**30:.0f} GiB, {platform.system()}"


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def cells(result: Result) -> list[str]:
    def optional(value: float | None, form: str) -> str:
        return "" if value is None else format(value, form)

    return [
        result.work,
        result.solver,
        duration(result.seconds),
        str(result.runs),
        f"{result.peak_bytes / 1e6:.0f} MB",
        optional(result.tolerance, ".0e"),
        optional(result.error, ".1e"),
        optional(result.iterations, "d"),
        ", ".join(filter(None, [result.outcome, result.note])),
    ]


def render(comparisons: list[Comparison], results: list[Result]) -> str:
    versions = ", ".join(f"{package} {version(package)}" for package in PACKAGES)
    targets = ([c.work, c.figure, c.target, VERDICTS[c.met]] for c in comparisons)
    columns = ["work", "solver", "median time", "runs", "peak memory", "tolerance", "error", "iterations", "outcome"]
    return "\n\n".join(
        [
            f"Hardware: {hardware()}. Peers: {versions}.",
            "## Targets",
            table(["work", "measured", "target", "verdict"], targets),
            "## Measurements",
            METHOD,
            table(columns, map(cells, results)),
        ]
    )
