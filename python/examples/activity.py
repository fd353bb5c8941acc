"""Which of many devices are active? Each sends its own pilot, and an array of antennas hears the sum.

Usage: python activity.py [FIGURE.png]
"""

import sys
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import cbamp

PILOT, DEVICES, ACTIVE, NOISE, FRAMES = 50, 500, 0.05, 1e-3, 4
rng = np.random.default_rng(1)
gains = 10 ** rng.uniform(-2, 0, DEVICES)  # known to the receiver, and spread over 20 dB


def normal(*shape: int) -> NDArray[Any]:
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


pilots = normal(PILOT, DEVICES) / np.sqrt(DEVICES)
prior = cbamp.spec("joint", rho=ACTIVE, var=gains)
figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.subplots()
missed = {}
for antennas in 2, 4, 8:
    active = rng.random((FRAMES, DEVICES)) < ACTIVE
    chances = np.empty(active.shape)
    for frame, on in enumerate(active):
        channels = normal(DEVICES, antennas) * np.sqrt(gains * on)[:, None]
        heard = pilots @ channels + np.sqrt(NOISE) * normal(PILOT, antennas)
        chances[frame] = cbamp.solve(pilots, heard, prior=prior, noise=NOISE, save="activity").activity[:, 0]
    # Lowering the threshold declares the devices active in this order.
    found = active.ravel()[np.argsort(-chances.ravel())]
    alarms, misses = np.cumsum(~found) / np.sum(~found), 1 - np.cumsum(found) / np.sum(found)
    axes.semilogx(alarms[alarms > 0], misses[alarms > 0], label=f"{antennas} antennas")
    missed[antennas] = np.interp(0.01, alarms, misses)
    print(f"{antennas} antennas miss {missed[antennas]:.0%} of the devices at 1% of false alarms")
assert missed[8] < missed[2] / 2
axes.set(xlabel="share of idle devices declared active", ylabel="share of active devices missed")
axes.legend()
figure.savefig(sys.argv[1] if sys.argv[1:] else "activity.png")
