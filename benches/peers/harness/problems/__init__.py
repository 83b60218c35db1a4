"""The families of problems: their data, their `.spp` model, and the check of an answer."""

from .denoising import Denoising
from .exponential import Exponential
from .game import Game
from .lasso import Lasso
from .logistic import RobustLogistic
from .qcqp import Qcqp
from .qps import QpsFile

__all__ = ["Denoising", "Exponential", "Game", "Lasso", "Qcqp", "QpsFile", "RobustLogistic"]
