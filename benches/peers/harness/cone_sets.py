"""The public libraries of conic programs, each beside the solver that is known for it, on one thread."""

import gzip
import json
import os
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import sparse

from . import targets
from .process import measure
from .results import Comparison, Result
from .settings import SCRATCH, Settings

# An answer counts if its objective is this close to the listed one.
CLOSE = 1e-5
MOST_BEHIND = 1.5
# CSDP's exit codes for a solution, for either certificate, and for a solution of reduced accuracy.
CSDP_ANSWERS = (0, 1, 2, 3)


def result(path: Path, solver: str, solved: bool, seconds: float) -> Result:
    print(f"{path.name}, {solver}: {'ok' if solved else 'failed'}, {seconds:.3g} s", file=sys.stderr)
    return Result(path.name, solver, "ok" if solved and seconds <= targets.FAILURE_SECONDS else "failed", seconds, 0)


def with_pdace(path: Path, status: str, optimum: str, tolerance: float, settings: Settings) -> Result:
    flags = ["--json", "--quiet", "--threads", 1, "--tol", tolerance, "--time-limit", targets.FAILURE_SECONDS]
    done = measure([settings.binary, "solve", path, *flags], 2 * targets.FAILURE_SECONDS)
    answer = json.loads(done.output or "{}")
    solved = answer.get("status") == status
    if solved and optimum:
        solved = abs(answer["objective"] - float(optimum)) <= CLOSE * max(1, abs(float(optimum)))
    return result(path, "pdace", solved, done.seconds)


def with_csdp(path: Path) -> Result:
    plain = SCRATCH / "problem.dat-s"
    plain.write_bytes(gzip.decompress(path.read_bytes()))
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    done = measure([shutil.which("csdp") or "csdp", plain], targets.FAILURE_SECONDS)
    return result(path, "csdp", done.exit_code in CSDP_ANSWERS, done.seconds)


def sections(path: Path) -> dict[str, list[list[str]]]:
    """The lines of each section of a CBF file."""
    found: dict[str, list[list[str]]] = {}
    for block in gzip.decompress(path.read_bytes()).decode().split("\n\n"):
        if lines := [line.split() for line in block.splitlines() if line.strip() and not line.startswith("#")]:
            found[lines[0][0]] = lines[1:]
    return found


def with_clarabel(path: Path) -> Result:
    """For files with linear, quadratic, rotated and exponential cones. Reading them is not timed."""
    import clarabel

    file = sections(path)
    columns, rows = int(file["VAR"][0][0]), int(file["CON"][0][0])
    cost, offsets = np.zeros(columns), np.zeros(rows + columns)
    for vector, name in ((cost, "OBJACOORD"), (offsets, "BCOORD")):
        for index, value in file.get(name, [[]])[1:]:
            vector[int(index)] = float(value)
    down, across, values = np.array(file["ACOORD"][1:], dtype=float).T
    matrix = sparse.coo_array((values, (down.astype(int), across.astype(int))), (rows, columns))

    maps, cones = [], []
    for kind, text in file["CON"][1:] + file["VAR"][1:]:
        size = int(text)
        turn = sparse.lil_array(sparse.eye(size)) * (-1 if kind == "L-" else 1)
        if kind == "QR":
            turn[:2, :2] = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
        maps.append(turn[:0] if kind == "F" else turn[::-1] if kind == "EXP" else turn)
        if kind == "EXP":
            cones.append(clarabel.ExponentialConeT())
        elif kind.startswith("Q"):
            cones.append(clarabel.SecondOrderConeT(size))
        elif kind != "F":
            cones.append(clarabel.ZeroConeT(size) if kind == "L=" else clarabel.NonnegativeConeT(size))
    into_cones = sparse.block_diag(maps, format="csr")
    constraints = sparse.csc_matrix(-into_cones @ sparse.vstack([matrix, sparse.eye(columns)]))
    sign = -1 if file["OBJSENSE"][0][0] == "MAX" else 1

    options = clarabel.DefaultSettings()
    options.verbose, options.max_threads, options.time_limit = False, 1, targets.FAILURE_SECONDS
    nothing, began = sparse.csc_matrix((columns, columns)), time.perf_counter()
    answer = clarabel.DefaultSolver(nothing, sign * cost, constraints, into_cones @ offsets, cones, options).solve()
    return result(path, "clarabel", answer.status == clarabel.SolverStatus.Solved, time.perf_counter() - began)


def compare(
    work: str, folder: Path, tolerance: float, peer: Callable[[Path], Result], settings: Settings
) -> Comparison:
    listed = [line.split("\t") for line in (folder / "expected.tsv").read_text().splitlines()]
    if settings.small:
        listed = sorted(listed, key=lambda row: (folder / row[0]).stat().st_size)[:4]
    ours = [with_pdace(folder / name, status, optimum, tolerance, settings) for name, status, optimum in listed]
    return targets.over_test_set(work, ours, [peer(folder / row[0]) for row in listed], MOST_BEHIND)
