"""An image from a quarter as many measurements as pixels, under a denoiser that gives only an estimate.

Usage: python image.py [FIGURE.png]
"""

import sys
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import cbamp

SIDE, NOISE = 40, 1e-5


def total_variation(r: NDArray[Any], variance: float) -> NDArray[Any]:
    """Minimises |x - r|²/2 + weight·TV(x), by projected gradient steps on the dual."""
    weight, dual, x = np.sqrt(variance), np.zeros((2, *r.shape)), r
    for _ in range(60):
        dual += np.stack([np.roll(x, -1, axis) - x for axis in (0, 1)]) / 5
        dual /= np.maximum(1, np.hypot(dual[0], dual[1]) / weight)
        x = r + sum(dual[axis] - np.roll(dual[axis], 1, axis) for axis in (0, 1))
    return x


rows, columns = np.indices((SIDE, SIDE)) / SIDE
image = 1.0 * (np.hypot(rows - 0.35, columns - 0.4) < 0.25) + 0.5 * ((abs(rows - 0.7) < 0.15) & (columns > 0.3))
rng = np.random.default_rng(1)
A = rng.normal(size=(image.size // 4, image.size)) / SIDE
y = A @ image.ravel() + np.sqrt(NOISE) * rng.normal(size=len(A))

result = cbamp.solve(A, y, prior=total_variation, noise=NOISE, shape=image.shape, truth=image)
print(f"the MSE is {result.mse:.2g}, and the error bars say {result.variance.mean():.2g}")
assert result.nmse_db < -35

pictures = {"truth": image, "least squares": np.linalg.lstsq(A, y, rcond=None)[0].reshape(image.shape),
            f"total variation, {result.nmse_db:.0f} dB": result.mean}
figure = Figure(figsize=(8, 3), layout="constrained")
for place, (title, picture) in enumerate(pictures.items(), 1):
    axes = figure.add_subplot(1, 3, place, title=title, xticks=[], yticks=[])
    axes.imshow(picture, cmap="gray", vmin=0, vmax=1.5)
figure.savefig(sys.argv[1] if sys.argv[1:] else "image.png")
