"""One peer on one problem: `python -m harness.peers PEER FAMILY FOLDER TOLERANCE LIMIT ANSWER`.

A peer's library is imported only when it runs, so that peak memory is its own.
"""

import sys
from pathlib import Path

import numpy as np

from .. import problems
from ..tuned_pdace import iterate
from .stopwatch import Stopwatch

peer, family_name, folder, tolerance, limit, answer_path = sys.argv[1:]
family, stopwatch = getattr(problems, family_name), Stopwatch(float(limit))
if peer == "numpy":
    with stopwatch:
        last = iterate(family(Path(folder)), float(tolerance))
    point, iterations = last.x, last.count
elif peer == "ipopt":
    from . import ipopt

    point, iterations = ipopt.solve(family(Path(folder)), float(tolerance), stopwatch)
else:
    from . import through_cvxpy

    point, iterations = through_cvxpy.solve(peer, family(Path(folder)), float(tolerance), stopwatch)
np.savez(answer_path, point=point, iterations=iterations, seconds=stopwatch.seconds)
