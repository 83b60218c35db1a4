"""Everyday jobs, each timed beside the tool that a user would pick for it."""

from collections.abc import Callable

import numpy as np

from . import conic, imaging, learning, transport
from .job import Job

JOBS: dict[str, Callable[[np.random.Generator, float], Job]] = {
    make.__name__: make
    for make in (
        learning.lasso_dense,
        learning.lasso_sparse,
        learning.logistic,
        learning.softmax,
        learning.svm,
        imaging.tv,
        imaging.tv_isotropic,
        transport.transport,
        transport.entropic_transport,
        conic.matrix_game,
        conic.portfolio,
        conic.quantile,
        conic.completion,
        conic.group_dro,
        conic.max_cut,
    )
}
