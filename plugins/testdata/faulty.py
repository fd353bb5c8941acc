import os
import re
import sys

import numpy as np

import cbamp

print("early 42", end="")


class Faulty(cbamp.Prior):
    name = "faulty"
    fault: str = "none"

    def moments(self):
        return 0, np.nan if self.fault == "moments" else 1

    def denoise(self, r, sigma):
        print("on stdout")
        print("about to", self.fault, file=sys.stderr)
        mean, variance = 0 * r, 0 * sigma
        if self.fault == "nan":
            mean[1] = complex(0, np.nan)
        elif self.fault == "negative":
            variance[1] = -1
        elif self.fault == "raise":
            raise RuntimeError("out of luck")
        elif self.fault == "exit":
            os._exit(3)
        elif self.fault == "spin":
            re.match("(a*)*b", 99 * "a")  # holds the interpreter's lock
        return {
            "short": lambda: (mean[1:], variance),
            "long": lambda: (mean, np.tile(variance, 2)),
            "complex": lambda: (mean, mean * mean.conj()),
            "nothing": lambda: None,
            "quit": lambda: sys.exit("no more"),
            "essay": lambda: float(9999 * "Σ"),
        }.get(self.fault, lambda: (mean, variance))()


class Echo(cbamp.Prior):
    """Shows its parameters"""

    name = "echo"
    lambda_: float = cbamp.param("a rate", 1e-7)
    mean: complex = 1 - 0.5j
    order: int = 4
    flag: bool = False
    text: str = ""

    def moments(self):
        return self.mean, 1

    def __str__(self):
        return repr((self.lambda_, self.mean, self.order, self.flag, self.text))


class FaultyScore(cbamp.Likelihood):
    name = "faulty"
    fault: str = "none"

    def score(self, y, z, c):
        if self.fault == "raise":
            raise RuntimeError("out of luck")
        if self.fault == "nan":
            c[1] = np.nan
        return z, c


cbamp.serve(Faulty, Echo, FaultyScore)
