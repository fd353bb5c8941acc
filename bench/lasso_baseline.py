"""SigPy's LASSO on a stored problem, given every advantage.

Usage: lasso_baseline.py STEM, where "STEM A.npy", "STEM y.npy" and "STEM x.npy" hold the problem.
Its weight is picked with the truth, its step is found beforehand, and it is stopped at the first
iteration within 0.1 dB of its final error. Prints the milliseconds of that solve, and its NMSE in dB.
"""
import sys
import time

import numpy as np
import sigpy

from numpy_baseline import NOISE

MOST_ITERATIONS = 400


def main(stem: str) -> None:
    a, y, x = (np.load(f"{stem} {name}.npy") for name in "Ayx")
    rows, columns = a.shape
    # SigPy's own MatMul conjugates the whole matrix for every adjoint product.
    transposed = sigpy.linop.MatMul((rows, 1), a.conj().T)
    operator = sigpy.linop.MatMul((columns, 1), a)
    operator.adj, operator.normal = transposed, transposed * operator
    step = 1 / (1.05 * (1 + (rows / columns) ** 0.5) ** 2)

    def solve(weight: float, iterations: int) -> tuple[list[float], float]:
        """Returns the NMSE after each iteration, and the seconds that they took."""
        app = sigpy.app.LinearLeastSquares(
            operator, y, proxg=sigpy.prox.L1Reg((columns, 1), weight), alpha=step, max_iter=iterations, show_pbar=False)
        errors, seconds = [], 0.0
        while not app.alg.done():
            start = time.perf_counter()
            app.alg.update()
            seconds += time.perf_counter() - start
            errors.append(float(20 * np.log10(np.linalg.norm(app.x - x) / np.linalg.norm(x))))
        return errors, seconds

    runs = [solve(factor * (NOISE * rows / columns) ** 0.5, MOST_ITERATIONS) for factor in (0.5, 0.7, 1)]
    errors, seconds = min(runs, key=lambda run: run[0][-1])
    needed = next(k for k, error in enumerate(errors) if error <= errors[-1] + 0.1) + 1
    print(1e3 * seconds * needed / len(errors), errors[needed - 1])


if __name__ == "__main__":
    main(sys.argv[1])
