"""Times pdace and the peers on one job, and scores all their answers by the job's own objective."""

import json
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from scipy import sparse

from ..runner import SLOW_SECONDS
from ..settings import Settings
from .job import Fit, Job

# An answer counts if its objective is this close to the best one. The peers' own tolerances reach no closer.
CLOSE = 2e-5


@dataclass(frozen=True)
class Entry:
    solver: str
    seconds: float
    objective: float


def write_model(job: Job, folder: Path) -> Path:
    for name, array in job.data.items():
        if sparse.issparse(array):
            sparse.save_npz(folder / f"{name}.npz", array, compressed=False)
        else:
            np.savez(folder / f"{name}.npz", array)
    path = folder / "model.spp"
    path.write_text("".join(f'data {name} from "{name}.npz"\n' for name in job.data) + job.model + "\n")
    return path


def fit_pdace(model: Path, settings: Settings) -> Fit:
    """Compiling and solving, without reading the data. An answer that is not `optimal` is NaN."""
    flags = ["--json", "--quiet", "--tol", str(settings.tolerance), "--time-limit", str(settings.limit)]
    answer = json.loads(
        subprocess.run([settings.binary, "solve", model, *flags], capture_output=True, check=False).stdout
    )
    x = np.array(answer["variables"]["x"], dtype=float)
    return x if answer["status"] == "optimal" else np.nan * x, answer["seconds"]["compile"] + answer["seconds"]["solve"]


def enter(solver: str, fit: Callable[[], Fit], job: Job, repeats: int) -> Entry:
    """The first run only warms up, since some peers compile in it, unless the next is slow too."""
    fits = [fit(), fit()]
    if fits[-1][1] <= SLOW_SECONDS:
        fits.extend(fit() for _ in range(repeats - 1))
    answer, seconds = fits[-1][0], median(seconds for _, seconds in fits[1:])
    print(f"  {solver}: {seconds:.3g} s", file=sys.stderr)
    return Entry(solver, seconds, float(job.objective(answer)) if np.isfinite(answer).all() else np.inf)


def race(job: Job, folder: Path, settings: Settings) -> tuple[Entry | None, Entry]:
    """pdace, if its answer counts, and the quickest peer, by preference one whose answer does."""
    ours = enter("pdace", partial(fit_pdace, write_model(job, folder), settings), job, settings.repeats)
    peers = [enter(name, fit, job, settings.repeats) for name, fit in job.peers.items()]
    best = min(entry.objective for entry in [ours, *peers])

    def counts(entry: Entry) -> bool:
        return entry.objective - best <= CLOSE * abs(best)

    return ours if counts(ours) else None, min(peers, key=lambda entry: (not counts(entry), entry.seconds))
