"""Runs `launch.py LIMIT REPORT COMMAND...` and writes the command's seconds, peak bytes and exit code to REPORT.

A child's peak memory starts from its parent's, so the parent has to be this bare interpreter, not the harness.
"""

import os
import signal
import sys
import time

limit, report, *command = sys.argv[1:]
began = time.perf_counter()
child = os.posix_spawn(command[0], command, os.environ)
signal.signal(signal.SIGALRM, lambda *_: os.kill(child, signal.SIGKILL))
signal.setitimer(signal.ITIMER_REAL, float(limit))
_, status, usage = os.wait4(child, 0)
seconds = time.perf_counter() - began
signal.setitimer(signal.ITIMER_REAL, 0)
peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
with open(report, "w") as file:
    print(seconds, peak_bytes, os.waitstatus_to_exitcode(status), file=file)
