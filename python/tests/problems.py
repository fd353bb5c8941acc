"""What the tests share."""

import os
import subprocess
import sys

import numpy as np

import cbamp

SPEC = "bernoulli-gaussian:rho=0.1,var=1"
NOISE = 1e-4

# The settings under which a call uses the library, and the command.
WAYS = LIBRARY, COMMAND = {"AMPCTL": ""}, {"AMPCTL": cbamp._program.find_program()}


def normal(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def draw(m=100, n=200, seed=1):
    rng = np.random.default_rng(seed)
    a = normal(rng, m, n) / np.sqrt(n)
    x = normal(rng, n) * (rng.random(n) < 0.1)
    return a, a @ x + np.sqrt(NOISE) * normal(rng, m), x


def nmse_db(estimate, x):
    return 20 * np.log10(np.linalg.norm(estimate - x) / np.linalg.norm(x))


def ampctl(*arguments):
    return subprocess.run([cbamp._program.find_program(), *arguments], check=True, capture_output=True).stdout.decode()


def script(source, env={}, **options):
    """Starts a Python that has a problem at hand."""
    return subprocess.Popen([sys.executable, "-u", "-c", "from problems import *\na, y, x = draw()\n" + source],
                            cwd=os.path.dirname(os.path.abspath(__file__)), env={**os.environ, **env}, **options)
