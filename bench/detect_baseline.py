"""Draws MIMO problems, and times the usual EP detector on them, compiled by Numba, on one thread.

Usage: detect_baseline.py draw FILE.npz N SNR_DB COUNT     prints the noise
       detect_baseline.py time FILE.npz     prints the milliseconds and the symbol error rate
       detect_baseline.py score FILE.npz RESULT.npz     prints the symbol error rate of ampctl's result
"""
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

LEVELS = np.array([-3, -1, 1, 3]) / 10**0.5  # of 16-QAM
ITERATIONS, STEP = 10, 0.1


def draw(path: str, n: int, snr: float, count: int) -> float:
    rng, noise = np.random.default_rng(2), 10 ** (-snr / 10)
    h, w = (rng.normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5 for shape in ((count, n, n), (count, n)))
    h, x = h / n**0.5, rng.choice(LEVELS, (count, n, 2)) @ [1, 1j]
    np.savez(path, H=h, x=x, y=(h @ x[..., None])[..., 0] + noise**0.5 * w, noise=noise)
    return noise


def compiled_ep() -> Callable[..., Any]:
    """Returns parallel EP on the real model exp(bᵀx − xᵀGx/2), which gives each level's logit."""
    import numba
    fast = numba.njit(fastmath=True, error_model="numpy")

    @fast
    def subtract_outer(s: np.ndarray, column: np.ndarray, factor: float) -> None:
        for r in range(len(s)):
            for c in range(len(s)):
                s[r, c] -= factor * column[r] * column[c]

    @fast
    def invert(gram: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
        """Sweeps every pivot, which at these sizes is faster than a call to LAPACK."""
        s: np.ndarray = -gram - np.diag(diagonal)
        for k in range(len(s)):
            column, over = s[k].copy(), 1 / s[k, k]
            subtract_outer(s, column, over)
            for c in range(len(s)):
                s[k, c] = s[c, k] = over * column[c]
            s[k, k] = -over
        return s

    @fast
    def moments(logits: np.ndarray, levels: np.ndarray, p: float, h: float) -> tuple[float, float]:
        top, total, first, second = -1e300, 0.0, 0.0, 0.0
        for k, level in enumerate(levels):
            logits[k] = level * (h - p * level / 2)
            top = max(top, logits[k])
        for k, level in enumerate(levels):
            if logits[k] > top - 40:
                weight = np.exp(logits[k] - top)
                total, first, second = total + weight, first + weight * level, second + weight * level * level
        return first / total, max(second / total - (first / total) ** 2, 1e-12)

    @fast
    def detect(grams: np.ndarray, matched: np.ndarray, levels: np.ndarray) -> np.ndarray:
        count, n = matched.shape
        logits = np.empty((count, n, len(levels)))
        for t in range(count):
            precision, shift = np.full(n, 2.0), np.zeros(n)
            for _ in range(ITERATIONS):
                s = invert(grams[t], precision)
                for i, mean in enumerate(s @ (matched[t] + shift)):
                    p, h = 1 / s[i, i] - precision[i], mean / s[i, i] - shift[i]
                    m, v = moments(logits[t, i], levels, p, h)
                    if 1 / v > p:
                        precision[i] += STEP * (1 / v - p - precision[i])
                        shift[i] += STEP * (m / v - h - shift[i])
        return logits

    def run(h: np.ndarray, y: np.ndarray, noise: float) -> np.ndarray:
        adjoint = 2 / noise * h.conj().swapaxes(1, 2)
        g, b = adjoint @ h, (adjoint @ y[..., None])[..., 0]
        grams = np.block([[g.real, -g.imag], [g.imag, g.real]])
        logits: np.ndarray = detect(grams, np.hstack([b.real, b.imag]), LEVELS)
        return logits

    return run


def error_rate(symbols: np.ndarray, x: np.ndarray) -> float:
    return float(np.mean(abs(symbols - x) > 0.1))


def measure(path: str) -> tuple[float, float]:
    problems, run, chunk = dict(np.load(path)), compiled_ep(), 500
    h, y, noise = problems["H"], problems["y"], float(problems["noise"])
    run(h[:2], y[:2], noise)  # compiles
    start = time.perf_counter()
    logits = [run(h[k:k + chunk], y[k:k + chunk], noise) for k in range(0, len(y), chunk)]
    milliseconds = 1e3 * (time.perf_counter() - start)
    re, im = np.hsplit(LEVELS[np.concatenate(logits).argmax(-1)], 2)
    return milliseconds, error_rate(re + 1j * im, problems["x"])


if __name__ == "__main__":
    if sys.argv[1] == "draw":
        print(draw(sys.argv[2], int(sys.argv[3]), float(sys.argv[4]), int(sys.argv[5])))
    elif sys.argv[1] == "time":
        print(*measure(sys.argv[2]))
    else:
        print(error_rate(np.load(sys.argv[3])["symbols"], np.load(sys.argv[2])["x"]))
