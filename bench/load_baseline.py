"""write PATH ROWS: saves a complex ROWS×2·ROWS matrix, and a y beside it. read PATH: prints the seconds to load it."""
import sys
import time

import numpy as np
import scipy.io


def write(path: str, rows: int) -> None:
    generator = np.random.default_rng(1)
    a = generator.standard_normal((rows, 4 * rows)).view(complex)
    np.save(path + ".y.npy", a[:, 0])
    if path.endswith(".npy"):
        np.save(path, a)
    elif path.endswith(".mat"):
        scipy.io.savemat(path, {"A": a}, do_compression=True)
    else:
        np.savetxt(path, a, delimiter=",")


def read(path: str) -> float:
    start = time.perf_counter()
    if path.endswith(".npy"):
        a = np.load(path)
    elif path.endswith(".mat"):
        a = scipy.io.loadmat(path)["A"]
    else:
        a = np.loadtxt(path, complex, delimiter=",")
    seconds = time.perf_counter() - start
    del a  # only now, so that freeing it is not timed
    return seconds


if sys.argv[1] == "write":
    write(sys.argv[2], int(sys.argv[3]))
else:
    print(read(sys.argv[2]))
