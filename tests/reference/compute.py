"""Rewrites data.npz and the `# expect:` lines of the models in this folder.

    pip install cvxpy
    python tests/reference/compute.py [NAME...]

NAME.spp is answered by the function NAME in one of the modules of `answers`, which states the same problem in CVXPY.
"""

import inspect
import json
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from answers import arrays, duals, kinks, matrices, no_solution, saddles, scaling, smooth, structure
from answers.solving import Answer

FOLDER = Path(__file__).parent
TOPICS = (duals, kinks, matrices, no_solution, saddles, scaling, smooth, structure)
EXPECT = "# expect: "


def formulations() -> dict[str, Callable[[], Answer]]:
    return {
        name: function
        for topic in TOPICS
        for name, function in inspect.getmembers(topic, inspect.isfunction)
        if function.__module__ == topic.__name__ and not name.startswith("_")
    }


def expectations(answer: Answer) -> list[str]:
    verdict = answer.status if answer.objective is None else f"{answer.status} {answer.objective:.10g}"
    # Adding zero turns -0.0 into 0.0.
    fields = [f"{name} {json.dumps((np.round(value, 7) + 0.0).tolist())}" for name, value in answer.fields.items()]
    return [verdict, *fields]


def rewrite(model: Path, answer: Answer) -> None:
    body = model.read_text(encoding="utf-8").split(EXPECT)[0].rstrip()
    model.write_text(body + "\n\n" + "".join(f"{EXPECT}{line}\n" for line in expectations(answer)), encoding="utf-8")


def main() -> None:
    known = formulations()
    if unpaired := known.keys() ^ {model.stem for model in FOLDER.glob("*.spp")}:
        sys.exit(f"a model without a formulation, or the reverse: {sorted(unpaired)}")
    shared = {name: value for name, value in vars(arrays).items() if isinstance(value, np.ndarray)}
    np.savez(FOLDER / "data.npz", allow_pickle=False, **shared)
    for name in sys.argv[1:] or sorted(known):
        print(name, flush=True)
        rewrite(FOLDER / f"{name}.spp", known[name]())


if __name__ == "__main__":
    main()
