"""Times OpenBLAS's dpotrf, dpotri and DGEMM, and prints the best seconds as JSON.

usage: python3 openblas_rates.py N
"""
import json
import os
import sys
import time

# These must be set before the library loads. An old build falls back to narrow kernels on
# a processor newer than itself, which would flatter whatever it is compared with.
os.environ.pop("OPENBLAS_L2_SIZE", None)
if os.path.exists("/proc/cpuinfo"):
    with open("/proc/cpuinfo") as description:
        if "avx512f" in description.read():
            os.environ["OPENBLAS_CORETYPE"] = "SkylakeX"

import numpy as np
from scipy.linalg import blas, lapack
from threadpoolctl import threadpool_info, threadpool_limits


def timed(routine, *args, **options):
    start = time.perf_counter()
    result = routine(*args, **options)
    return time.perf_counter() - start, result


def one_round(matrix, work):
    """Works in place, in Fortran order, so that no copy is timed."""
    multiply, _ = timed(blas.dgemm, 1.0, matrix, matrix, c=work, overwrite_c=1)
    work[:] = matrix
    cholesky, (factor, bad_factor) = timed(lapack.dpotrf, work, lower=1, overwrite_a=1, clean=0)
    inverse, (_, bad_inverse) = timed(lapack.dpotri, factor, lower=1, overwrite_c=1)
    if bad_factor or bad_inverse:
        sys.exit("LAPACK failed")
    return cholesky, inverse, multiply


def main():
    if not any(library["internal_api"] == "openblas" for library in threadpool_info()):
        sys.exit("SciPy is not using OpenBLAS")
    index = np.arange(int(sys.argv[1]))
    matrix = np.asfortranarray(1 / (1 + abs(index[:, None] - index)) + np.eye(len(index)))
    work, rounds = matrix.copy(order="F"), []
    # One thread can be the faster on a small matrix.
    for threads in {os.cpu_count(), 1 if len(index) < 2000 else os.cpu_count()}:
        least, end = len(rounds) + 2, time.time() + 0.5
        with threadpool_limits(threads):
            while len(rounds) < least or time.time() < end:
                rounds.append(one_round(matrix, work))
    print(json.dumps(dict(zip(["cholesky", "inverse", "multiply"], np.min(rounds, axis=0)))))


main()
