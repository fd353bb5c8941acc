"""SigPy's L1WaveletRecon on a quarter of a measured slice's spectrum.

mri_baseline.py prepare FILE.npz SLICE.mat ITERATIONS writes the problem, and prints the weight that the truth picks.
mri_baseline.py time FILE.npz WEIGHT ITERATIONS prints the milliseconds of a warm solve, and its NMSE in dB.
"""
import sys
import time

import numpy as np
import scipy.io
import sigpy.mri


def solve(file: str, weight: float, iterations: int) -> tuple[float, float]:
    """Returns the milliseconds and the NMSE."""
    mask, y, x = (np.load(file)[name] for name in ("mask", "y", "x"))
    spectrum = np.zeros((1, *mask.shape), complex)
    spectrum[0, mask] = y
    start = time.perf_counter()
    coil = np.ones_like(spectrum)
    image = sigpy.mri.app.L1WaveletRecon(spectrum, coil, weight, max_iter=iterations, show_pbar=False).run()
    return 1e3 * (time.perf_counter() - start), float(20 * np.log10(np.linalg.norm(image - x) / np.linalg.norm(x)))


def prepare(file: str, source: str, iterations: int) -> float:
    spectrum = scipy.io.loadmat(source)["data"]
    down, across = ((np.arange(n) - n // 2) / n for n in spectrum.shape)
    radius = np.hypot(down[:, None], across)
    mask = (radius < 0.03) | (np.random.default_rng(1).random(radius.shape) < (1 - radius / radius.max())**6 + 0.195)
    image = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(spectrum), norm="ortho"))
    np.savez(file, mask=mask, y=spectrum[mask], x=image)
    weights = [float(np.median(abs(spectrum[mask]))) / 2**k for k in range(5)]
    return min(weights, key=lambda weight: solve(file, weight, iterations)[1])


if __name__ == "__main__":
    if sys.argv[1] == "prepare":
        print(prepare(sys.argv[2], sys.argv[3], int(sys.argv[4])))
    else:
        solve(sys.argv[2], float(sys.argv[3]), 1)
        print(*solve(sys.argv[2], float(sys.argv[3]), int(sys.argv[4])))
