from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Entries: TypeAlias = tuple[str, list[int], NDArray[np.float64]]

__version__: str

def solve(
    request: dict[str, Any], values: list[tuple[str, Any]], start: list[_Entries]
) -> tuple[str, str, list[list[_Entries]]]: ...
def run_command(words: list[str]) -> int: ...
