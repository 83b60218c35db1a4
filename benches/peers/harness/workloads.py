"""The workloads: what is run, at which size, against whom, and to which target."""

import shutil
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from . import cone_sets, loops, ranks, targets
from .attempts import Task
from .problems import Denoising, Exponential, Game, Lasso, Qcqp, QpsFile, RobustLogistic
from .problems.base import Generated, scratch_folder
from .results import Comparison, Result
from .runner import Runner
from .settings import DEFAULT_ACCURACY, ROOT

NONLINEAR_SOLVERS = ("clarabel", "scs", "ipopt")
# OSQP and HiGHS take only linear constraints and a quadratic objective.
QP_SOLVERS = (*NONLINEAR_SOLVERS, "osqp", "highs")
BEST, NUMPY = "the best general solver", "hand-tuned NumPy"
Sizes = dict[str, int]


def generated(runner: Runner, family: type[Generated], full: Sizes, small: Sizes) -> Task:
    return Task(family.prepare(small if runner.settings.small else full), DEFAULT_ACCURACY, runner.settings.limit)


def against_general(runner: Runner, task: Task, solvers: tuple[str, ...], factor: float) -> Comparison:
    return targets.faster(runner.pdace(task), runner.peers(task, solvers), factor, BEST)


def paper_qcqp(runner: Runner) -> Task:
    return generated(runner, Qcqp, {"n": 500, "m": 20}, {"n": 60, "m": 4})


def qcqp(runner: Runner) -> list[Comparison]:
    """the paper's QCQP, n = 500, m = 20"""
    task = paper_qcqp(runner)
    both = (task, replace(task, accuracy=1e-8))
    tuned = [targets.faster(runner.pdace(each), runner.peers(each, ("numpy",)), 6, NUMPY) for each in both]
    return [*tuned, against_general(runner, task, NONLINEAR_SOLVERS, 10)]


def paper_saddle(runner: Runner, task: Task) -> list[Comparison]:
    comparison = against_general(runner, task, NONLINEAR_SOLVERS, 10)
    runner.peers(task, ("numpy",))
    return [comparison]


def game(runner: Runner) -> list[Comparison]:
    """the paper's game, n = 100, m = 300"""
    return paper_saddle(runner, generated(runner, Game, {"n": 100, "m": 300}, {"n": 30, "m": 20}))


def exponential(runner: Runner) -> list[Comparison]:
    """the paper's exponential coupling, n = 1000, m = 500"""
    return paper_saddle(runner, generated(runner, Exponential, {"n": 1000, "m": 500}, {"n": 40, "m": 20}))


def scaling(runner: Runner) -> list[Comparison]:
    """pdace alone on QCQPs with n = 1600, m = 20 and n = 500, m = 200"""
    base = paper_qcqp(runner)
    wide = generated(runner, Qcqp, {"n": 1600, "m": 20}, {"n": 120, "m": 4})
    many = generated(runner, Qcqp, {"n": 500, "m": 200}, {"n": 60, "m": 16})
    comparisons = []
    for task in (wide, many):
        result, file_bytes = runner.pdace(task), task.problem.data_bytes
        comparisons.append(targets.iteration_growth(runner.pdace(base), result, file_bytes / base.problem.data_bytes))
        comparisons.append(targets.memory_over_file(result, file_bytes))
    return comparisons


def sparse_learning(runner: Runner, family: type[Generated]) -> Task:
    full = {"rows": 100_000, "cols": 10_000, "entries": 10_000_000}
    return generated(runner, family, full, {"rows": 300, "cols": 40, "entries": 1500})


def lasso(runner: Runner) -> list[Comparison]:
    """the lasso on a sparse 100,000 × 10,000 matrix with 1e7 entries"""
    return [against_general(runner, sparse_learning(runner, Lasso), QP_SOLVERS, 5)]


def logistic(runner: Runner) -> list[Comparison]:
    """distributionally robust logistic regression on such a matrix"""
    return [against_general(runner, sparse_learning(runner, RobustLogistic), NONLINEAR_SOLVERS, 5)]


def denoising(runner: Runner) -> list[Comparison]:
    """total variation of a 512 × 512 image"""
    return [against_general(runner, generated(runner, Denoising, {"n": 512}, {"n": 12}), QP_SOLVERS, 5)]


def everyday(runner: Runner) -> list[Comparison]:
    """fifteen everyday jobs, each against the tool that a user would pick"""
    # Their peers take seconds to import.
    from .everyday import JOBS
    from .everyday.race import race

    comparisons, ratios = [], []
    for name, make in JOBS.items():
        print(f"{name}:", file=sys.stderr)
        job = make(np.random.default_rng(0), 0.05 if runner.settings.small else 1)
        ours, peer = race(job, scratch_folder(name, {}), runner.settings)
        ratios.append((ours.seconds if ours else runner.settings.limit) / peer.seconds)
        comparisons.append(targets.beside_specialist(name, ours.seconds if ours else None, peer.solver, peer.seconds))
    return [*comparisons, targets.level_on_average(ratios)]


def check_model(runner: Runner, folder: Path, text: str) -> Result:
    model = folder / "model.spp"
    model.write_text(text)
    return runner.command(folder.name, "pdace check", [runner.settings.binary, "check", model], runner.settings.repeats)


def constraints(runner: Runner) -> list[Comparison]:
    """compiling 10,000 and 100,000 linear, then quadratic, constraints written with `for`"""
    most = 1000 if runner.settings.small else 100_000

    def check(kind: str, row: str, count: int) -> Result:
        text = f"let n = {count}\nmin x[n + 1]: ||x - 1||^2\nsubject to {row} <= i / n for i in 1:n\n"
        return check_model(runner, scratch_folder(f"{kind}_constraints", {"count": count}), text)

    rows = {"linear": "x[i] + 2 x[i + 1]", "quadratic": "x[i]^2 + 2 x[i + 1]"}
    return [targets.linear_compilation(check(*row, most // 10), check(*row, most)) for row in rows.items()]


def robust(runner: Runner) -> list[Comparison]:
    """a robust LP with 1,000 ellipsoidal rows and 200 variables, against its hand-dualised form"""
    rows, cols = (30, 8) if runner.settings.small else (1000, 200)
    head = f"let m = {rows}\nlet n = {cols}\nlet A = randn(m, n)\nlet b = 1 + rand(m)\nlet c = randn(n)\n"
    # For each kind: its data, the size of u, the uncertain row, and what its worst case adds.
    kinds = {
        "one ellipsoid": ("let P = 0.01 randn(n, 20)", 20, "<A[i] + P u, x>", "||P'x||"),
        "axes for each row": ("let D = 0.1 rand(m, n)", cols, "<A[i] + D[i] .* u, x>", "||D[i] .* x||"),
        "a matrix for each row": ("let P = [0.01 randn(n, 5) for i in 1:m]", 5, "<A[i] + P[i] u, x>", "||P[i]'x||"),
    }

    def solve(kind: str, form: str, data: str, row: str) -> Result:
        model = scratch_folder(f"robust_{kind}_{form}".replace(" ", "_"), {"rows": rows}) / "model.spp"
        model.write_text(f"{head}{data}\nmin x[n]: <c, x>\nsubject to {row} for i in 1:m\n")
        command: list[object] = [runner.settings.binary, "solve", model, "--quiet"]
        return runner.command(f"robust LP, {kind}", f"pdace, {form}", command, runner.settings.repeats)

    comparisons = []
    for kind, (data, size, uncertain, margin) in kinds.items():
        ours = solve(kind, "for all", data, f"{uncertain} <= b[i] for all u[{size}] in ball(1)")
        by_hand = solve(kind, "by hand", data, f"<A[i], x> + {margin} <= b[i]")
        comparisons.append(targets.faster(ours, [by_hand], 0.5, "the hand-dualised form"))
    return comparisons


def again(runner: Runner) -> list[Comparison]:
    """a control loop against OSQP, a lasso path against skglm, and their derivatives; it builds the Python package"""
    steps, (rows, cols) = (10, (100, 500)) if runner.settings.small else (300, (1000, 5000))
    return loops.control(steps) + loops.lasso_path(rows, cols, runner.settings.repeats)


def startup(runner: Runner) -> list[Comparison]:
    """a five-line model against `pdace --version`"""
    binary, model = runner.settings.binary, ROOT / "examples" / "quickstart.spp"
    # Runs of a millisecond are noisy, and cheap to repeat.
    repeats = 10 * runner.settings.repeats
    solve = runner.command(model.name, "pdace", [binary, "solve", model, "--json", "--quiet"], repeats)
    version = runner.command(model.name, "pdace --version", [binary, "--version"], repeats)
    return [targets.quick_start(solve, version)]


def csv(runner: Runner) -> list[Comparison]:
    """loading a 100 MB CSV, against numpy.loadtxt"""
    rows, cols = 500 if runner.settings.small else 100_000, 50
    folder = scratch_folder("csv", {"rows": rows, "cols": cols})
    table, unfinished = folder / "table.csv", folder / "unfinished.csv"
    if not table.exists():
        np.savetxt(unfinished, np.random.default_rng(0).standard_normal((rows, cols)), "%.17g", delimiter=",")
        unfinished.rename(table)
    ours = check_model(runner, folder, f'data A from "{table.name}"\nmin x in [0, 1]: sum(Ax)\n')
    rivals = []
    if "numpy" in runner.settings.peers:
        command: list[object] = [sys.executable, "-m", "harness.peers.loadtxt", table]
        rivals.append(runner.command(folder.name, "numpy.loadtxt", command, runner.settings.repeats, self_timed=True))
    return [targets.faster(ours, rivals, 1, "`numpy.loadtxt`")]


def maros_meszaros(runner: Runner) -> list[Comparison]:
    """the QPs in the folder given by --sets, once each, against Clarabel"""
    work, folder = "Maros–Mészáros", runner.settings.sets
    if folder is None:
        return [Comparison(work, "skipped: needs `--sets FOLDER`", "", None)]
    listed = [line.split("\t") for line in (folder / "expected.tsv").read_text().splitlines()]
    if runner.settings.small:
        listed = sorted(listed, key=lambda row: (folder / row[0]).stat().st_size)[:4]
    ours, theirs = [], []
    for name, _, optimum in listed:
        task = Task(QpsFile.prepare(folder / name, float(optimum)), DEFAULT_ACCURACY, targets.FAILURE_SECONDS)
        ours.append(runner.pdace(task, repeats=1))
        if "clarabel" in runner.settings.peers:
            theirs.append(runner.peer(task, "clarabel", repeats=1))
    return [targets.over_test_set(work, ours, theirs, 2)]


def sdplib(runner: Runner) -> list[Comparison]:
    """the SDPA files in the folder given by --sdplib, against the `csdp` command"""
    if runner.settings.sdplib is None or shutil.which("csdp") is None:
        return [Comparison("SDPLIB", "skipped: needs `--sdplib FOLDER`, and CSDP installed", "", None)]
    return [cone_sets.compare("SDPLIB", runner.settings.sdplib, 1e-7, cone_sets.with_csdp, runner.settings)]


def cblib(runner: Runner) -> list[Comparison]:
    """the CBF files in the folder given by --cblib, against Clarabel"""
    if runner.settings.cblib is None:
        return [Comparison("CBLIB", "skipped: needs `--cblib FOLDER`", "", None)]
    return [cone_sets.compare("CBLIB", runner.settings.cblib, 1e-8, cone_sets.with_clarabel, runner.settings)]


def mpi(runner: Runner) -> list[Comparison]:
    """QCQPs of 600 MB and a robust regression on 4,000,000 rows, in one process and on 2 and 4 ranks"""
    if shutil.which("mpirun") is None:
        return [Comparison("MPI", "skipped: needs Open MPI", "", None)]
    shapes = [(500, 300), (1000, 75), (2000, 19)]
    rows = {"rows": 4_000_000, "cols": 10_000, "entries": 48_000_000}
    problems: list[Generated] = [
        Qcqp.prepare({"n": n, "m": m}) for n, m in ([(120, 20)] if runner.settings.small else shapes)
    ]
    problems += [] if runner.settings.small else [RobustLogistic.prepare(rows)]
    binary = ranks.build()
    return [comparison for problem in problems for comparison in ranks.compare(binary, problem, runner.settings)]


WORKLOADS: dict[str, Callable[[Runner], list[Comparison]]] = {
    workload.__name__: workload
    for workload in (
        qcqp,
        game,
        exponential,
        scaling,
        lasso,
        logistic,
        denoising,
        everyday,
        constraints,
        robust,
        again,
        mpi,
        startup,
        csv,
        maros_meszaros,
        sdplib,
        cblib,
    )
}
