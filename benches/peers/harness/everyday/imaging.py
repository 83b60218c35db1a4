"""Denoising by total variation, beside the loop that people write in NumPy."""

from collections.abc import Callable
from itertools import count

import numpy as np
from skimage.data import camera

from .job import Job, scaled, timed

WEIGHT = 0.1
# The size of each pixel's two differences.
Size = Callable[[np.ndarray], np.ndarray]


def differences(image: np.ndarray) -> np.ndarray:
    return np.stack([np.diff(image, axis=0, append=image[-1:]), np.diff(image, axis=1, append=image[:, -1:])])


def divergence(field: np.ndarray) -> np.ndarray:
    return np.diff(field[0], axis=0, prepend=0) + np.diff(field[1], axis=1, prepend=0)


def energy(image: np.ndarray, noisy: np.ndarray, size: Size) -> float:
    return 0.5 * np.sum((image - noisy) ** 2) + WEIGHT * size(differences(image)).sum()


def chambolle_pock(noisy: np.ndarray, size: Size) -> np.ndarray:
    """The accelerated primal-dual method, to a relative gap of 1e-6."""
    image, ahead, field, tau, sigma = noisy, noisy, np.zeros((2, *noisy.shape)), 1.0, 1 / 8
    for iteration in count():
        field += sigma * differences(ahead)
        field /= np.maximum(1, size(field) / WEIGHT)
        response = noisy + divergence(field)
        new, theta = (image + tau * response) / (1 + tau), 1 / np.sqrt(1 + 0.7 * tau)
        image, ahead, tau, sigma = new, new + theta * (new - image), theta * tau, sigma / theta
        if iteration % 20 == 0 and (1 - 1e-6) * energy(image, noisy, size) < 0.5 * np.sum(noisy**2 - response**2):
            break
    return image


def denoising(random: np.random.Generator, scale: float, variation: str, size: Size) -> Job:
    (n,) = scaled(scale, 256)
    noisy = camera()[::2, ::2][:n, :n] / 255 + 0.1 * random.standard_normal((n, n))
    return Job(
        f"let n = {n}\nmin x[n, n]: 0.5 ||x - f||^2 + {WEIGHT} * {variation}",
        {"f": noisy},
        lambda x: energy(x, noisy, size),
        {"a NumPy loop": lambda: timed(lambda: chambolle_pock(noisy, size))},
    )


def tv(random: np.random.Generator, scale: float) -> Job:
    return denoising(random, scale, "(sum(abs(diff(x, 1))) + sum(abs(diff(x, 2))))", np.abs)


def tv_isotropic(random: np.random.Generator, scale: float) -> Job:
    variation = "sum(sqrt([diff(x, 1); zeros(1, n)].^2 + [diff(x, 2), zeros(n, 1)].^2))"
    return denoising(random, scale, variation, lambda field: np.sqrt((field * field).sum(0)))
