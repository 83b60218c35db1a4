"""Prints the seconds that NumPy takes to load a CSV file."""

import sys
import timeit

import numpy as np

print(timeit.timeit(lambda: np.loadtxt(sys.argv[1], delimiter=","), number=1))
