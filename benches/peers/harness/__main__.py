"""The command line: runs the chosen workloads and prints their tables."""

import argparse
import json
import subprocess
from pathlib import Path

from . import report
from .peers import PEERS
from .results import Journal
from .runner import Runner
from .settings import ROOT, SCRATCH, Settings
from .workloads import WORKLOADS


def parse_arguments() -> argparse.Namespace:
    listing = "\n".join(f"  {name:16}{workload.__doc__}" for name, workload in WORKLOADS.items())
    parser = argparse.ArgumentParser(
        prog="benches/peers/run",
        description="Benchmarks pdace against other solvers. Tables go to standard output, progress to standard error.",
        epilog=f"workloads:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--only", nargs="+", choices=WORKLOADS, default=list(WORKLOADS), metavar="WORKLOAD", help="default: all")
    add("--peers", nargs="*", choices=PEERS, default=list(PEERS), help="default: all; give no name for pdace alone")
    add("--reuse-peers", action="store_true", help="take a peer's result from the results file where it has one")
    add("--peer-limit", type=float, default=300, metavar="SECONDS", help="cut any run off here (default: 300)")
    add("--repeats", type=int, default=5, help="runs behind each median; a slow solver runs once (default: 5)")
    add("--tol", type=float, default=1e-6, help="the first tolerance that pdace is given (default: 1e-6)")
    add("--sets", type=Path, metavar="FOLDER", help="Maros-Meszaros QPS.gz files with their expected.tsv")
    add("--sdplib", type=Path, metavar="FOLDER", help="SDPLIB .dat-s.gz files with their expected.tsv")
    add("--cblib", type=Path, metavar="FOLDER", help="CBLIB .cbf.gz files with their expected.tsv")
    add("--bin", type=Path, help="the pdace to measure (default: build the release binary)")
    add("--results", type=Path, default=SCRATCH / "results.jsonl", metavar="FILE", help="where results are appended")
    add("--small", action="store_true", help="tiny sizes, to check that the benchmark itself works")
    arguments = parser.parse_args()
    if min(arguments.repeats, arguments.peer_limit, arguments.tol) <= 0:
        parser.error("--repeats, --peer-limit and --tol must be positive")
    if arguments.bin and not arguments.bin.is_file():
        parser.error(f"no program at {arguments.bin}")
    for folder in (arguments.sets, arguments.sdplib, arguments.cblib):
        if folder and not (folder / "expected.tsv").is_file():
            parser.error(f"no expected.tsv in {folder}")
    return arguments


def build_release() -> Path:
    command = ["cargo", "build", "--release", "--bin", "pdace", "--message-format", "json-render-diagnostics"]
    messages = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    return next(Path(path) for line in messages if (path := json.loads(line).get("executable")))


def main() -> None:
    arguments = parse_arguments()
    settings = Settings(
        binary=(arguments.bin or build_release()).resolve(),
        tolerance=arguments.tol,
        repeats=arguments.repeats,
        limit=arguments.peer_limit,
        peers=arguments.peers,
        reuse_peers=arguments.reuse_peers,
        small=arguments.small,
        sets=arguments.sets,
        sdplib=arguments.sdplib,
        cblib=arguments.cblib,
    )
    SCRATCH.mkdir(parents=True, exist_ok=True)
    runner = Runner(settings, Journal(arguments.results, report.hardware()))
    comparisons = [comparison for name in arguments.only for comparison in WORKLOADS[name](runner)]
    print(report.render(comparisons, runner.shown))


main()
