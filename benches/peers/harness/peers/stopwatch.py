"""Times the part of a peer's run that counts."""

import signal
import time
from dataclasses import dataclass


@dataclass
class Stopwatch:
    """At the limit the alarm's default action ends the process, even in the middle of native code."""

    limit: float
    seconds: float = 0

    def __enter__(self) -> None:
        signal.setitimer(signal.ITIMER_REAL, self.limit)
        self.began = time.perf_counter()

    def __exit__(self, *_: object) -> None:
        self.seconds = time.perf_counter() - self.began
        signal.setitimer(signal.ITIMER_REAL, 0)
