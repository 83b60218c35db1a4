"""Chooses the lasso's weight by gradient descent on the error that its fit makes on other data."""

import numpy as np
import pdace

MODEL = """
data A, b, A_held_out, b_held_out
param log_weight = 0
min x: 0.5 ||A x - b||^2 + exp(log_weight) ||x||_1
report error = mean((A_held_out x - b_held_out).^2)
"""


def tune(steps: int = 25) -> list[tuple[float, float]]:
    """The weight and the held-out error after each step."""
    rng = np.random.default_rng(0)
    truth = np.append([3, -2, 1.5, -1], np.zeros(56))
    A = rng.standard_normal((200, 60))
    b = A @ truth + rng.standard_normal(200)
    program = pdace.compile(MODEL, A=A[:70], b=b[:70], A_held_out=A[70:], b_held_out=b[70:])

    log_weight, rate, path = 0.0, 1.0, []
    result = program.solve()
    for _ in range(steps):
        path.append((float(np.exp(log_weight)), result.reports["error"]))
        proposal = log_weight - rate * result.vjp({"error": 1})["log_weight"]
        trial = program.solve(log_weight=proposal)
        # The error has a kink wherever an entry joins the fit, so a step that does not lower it is halved.
        if trial.reports["error"] < result.reports["error"]:
            log_weight, result, rate = proposal, trial, 1.5 * rate
        else:
            rate /= 2
    return path


if __name__ == "__main__":
    for weight, error in tune():
        print(f"weight {weight:8.4f}   held-out error {error:.5f}")
