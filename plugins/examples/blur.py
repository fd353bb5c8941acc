"""A plugin with one operator: the Gaussian blur of a square image, whose edges wrap around.

    ampctl solve --plugin blur.py --operator blur:size=128,width=1.5 -y blurred.npy --shape 128x128 --wavelet db2
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import cbamp


class Blur(cbamp.Operator):
    """the Gaussian blur of a square image"""

    name = "blur"
    size: int = cbamp.param("the image's side, in pixels")
    width: float = cbamp.param("the blur's standard deviation, in pixels", 1.0)

    @property
    def shape(self) -> tuple[int, int]:
        return self.size**2, self.size**2

    def is_real(self) -> bool:
        return True

    def matvec(self, x: NDArray[Any]) -> NDArray[Any]:
        gain = np.exp(-2 * (np.pi * self.width * np.fft.fftfreq(self.size, 1))**2)
        return np.fft.ifft2(np.outer(gain, gain) * np.fft.fft2(x.reshape(self.size, self.size))).real

    def rmatvec(self, g: NDArray[Any]) -> NDArray[Any]:
        return self.matvec(g)  # the blur is symmetric


if __name__ == "__main__":
    cbamp.serve(Blur)
