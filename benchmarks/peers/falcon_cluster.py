"""Cluster an MGF file with falcon once it is warm, and print that call's wall and CPU seconds.

Usage: falcon_cluster.py SMALL.mgf FILE.mgf OUTPUT_STEM. The small file makes numba compile falcon's code first.
"""

import os
import sys
import time

import numpy as np

# falcon 0.1.3 still uses names that NumPy 1.24 removed.
for builtin in (bool, float, int, object):
    setattr(np, builtin.__name__, builtin)

# The CPU time of joblib's processes would not be counted, and they would start cold.
os.environ["JOBLIB_MULTIPROCESSING"] = "0"

from falcon.falcon import main  # noqa: E402

if __name__ == "__main__":
    small, path, stem = sys.argv[1:]
    main([small, stem, "--overwrite"])
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    status = main([path, stem, "--overwrite"])
    print(time.perf_counter() - wall, sum(os.times()[:4]) - cpu)
    sys.exit(status)
