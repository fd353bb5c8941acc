"""Spatial coupling recovers x from fewer measurements than AMP needs with a matrix of like entries.

Usage: python coupling.py [FIGURE]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

import cbamp

rho, noise = 0.2, 1e-6
prior = f"bernoulli-gaussian:rho={rho},var=1"

# Each of 16 blocks of columns meets 4 of 19 blocks of rows. The blocks at the ends share their rows with fewer
# others, so they are recovered first, and then free their rows for their neighbours.
band = np.sum([np.eye(19, 16, -k) for k in range(4)], axis=0)
profile = band / band.mean()
height, width = 85, 350
m, n = 19 * height, 16 * width
print(f"alpha is {m / n:.3f}; the threshold is {cbamp.threshold(prior):.3f},",
      f"or with coupling {cbamp.threshold(prior, profile=profile):.3f}")

rng = np.random.default_rng(1)


def normal(*shape: int) -> NDArray[np.complex128]:
    return np.asarray((rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2))


# Every block has its exact share of entries that are not zero, as it would if it were large.
x = normal(n) * np.concatenate([rng.permutation(width) < rho * width for _ in range(16)])
final = {}
for name, variances in ("uncoupled", np.ones_like(profile)), ("coupled", profile):
    A = normal(m, n) * np.sqrt(np.kron(variances, np.ones((height, width))) / n)
    y = A @ x + np.sqrt(noise) * normal(m)
    result = cbamp.solve(A, y, prior=prior, noise=noise, method="amp", tol=1e-4, truth=x, save="history")
    predicted = cbamp.predict(prior, m / n, noise, profile=variances, iterations=result.iterations)
    final[name] = result.nmse_db
    print(f"{name}: NMSE {result.nmse_db:.1f} dB, predicted {10 * np.log10(predicted.mse[-1] / rho):.1f} dB")

    errors = np.array([step["mse"] for step in result.history])
    iterations = np.arange(result.iterations) + 1
    dots, = plt.plot(iterations, 10 * np.log10(errors / rho), ".", label=name)
    plt.plot(iterations, 10 * np.log10(predicted.mse / rho), color=dots.get_color(), linewidth=1)

assert final["coupled"] < final["uncoupled"] - 30
plt.gca().set(xlabel="iteration", ylabel="NMSE, dB", title=f"α = {m / n:.2f}, ρ = {rho}; lines are state evolution")
plt.legend()
plt.savefig(sys.argv[1] if len(sys.argv) > 1 else "coupling.png", dpi=150)
