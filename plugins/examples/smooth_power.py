"""A coupled prior. Try it with: ampctl solve --plugin smooth_power.py --prior smooth-power …"""

from dataclasses import dataclass
from typing import Optional

import numpy as np

import cbamp


@dataclass(frozen=True)
class SmoothPower(cbamp.CoupledPrior):
    """each entry is Gaussian, with the mean power of the entries around it"""

    name = "smooth-power"
    reach: int = cbamp.param("how many steps along each axis count as near", 3)

    def validate(self) -> None:
        if self.reach < 1:
            raise ValueError(f"reach must be at least 1, not {self.reach}")

    def start(self, shape: tuple[int, ...], batch: int) -> cbamp.Denoiser:
        moves = [(step, axis + 1) for axis in range(len(shape)) for step in range(-self.reach, self.reach + 1) if step]
        power: Optional[cbamp.Reals] = None  # E|x|² after the last iteration

        def denoise(r: cbamp.Complexes, sigma: cbamp.Reals) -> tuple[cbamp.Complexes, cbamp.Reals]:
            nonlocal power
            last = abs(r)**2 if power is None else power
            var = np.mean([np.roll(last, step, axis) for step, axis in moves], axis=0)
            gain = var / (var + sigma)
            power = abs(gain * r)**2 + gain * sigma
            return gain * r, gain * sigma
        return denoise


if __name__ == "__main__":
    cbamp.serve(SmoothPower)
