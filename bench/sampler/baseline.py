"""Prints the microseconds that NumPy takes for a step of tempered Gibbs sampling, inverting afresh in each.

Usage: baseline.py ROWS STEPS, with y and then the rows of A on the standard input, as complex128.
"""
import sys
import time

import numpy as np


class Chain:
    """A spike beside a Gaussian. ρ and σ² are integrated out, and `ratio` is τ/σ²."""

    def __init__(self, a: np.ndarray, y: np.ndarray) -> None:
        self.half = 1.0 if np.iscomplexobj(a) else 0.5
        self.shape = self.half * len(y)
        self.products, self.matched, self.energy = a.conj().T @ a, a.conj().T @ y, float(np.vdot(y, y).real)
        self.norms = self.products.diagonal().real
        self.ratios = np.logspace(0, 14, 85) / self.norms.mean()
        self.ratio, self.active = self.ratios[18], np.zeros(a.shape[1], bool)
        self.rng = np.random.default_rng(0)
        self.moments, self.time = np.zeros((3, a.shape[1]), a.dtype), 0.0

    def step(self, record: bool) -> None:
        n, support, floor = len(self.active), self.active.nonzero()[0], 1e-14 * self.energy
        rows = self.products[support]
        covariance = np.linalg.inv(rows[:, support] + np.identity(len(support)) / self.ratio)
        fit = covariance @ self.matched[support]
        residual = max(self.energy - np.vdot(fit, self.matched[support]).real, floor)
        precision = np.maximum(self.norms - (rows.conj() * (covariance @ rows)).real.sum(axis=0), 0) + 1 / self.ratio
        value = (self.matched - fit @ rows.conj()) / precision
        precision[support], value[support] = 1 / covariance.diagonal().real, fit
        square = np.abs(value)**2
        without = residual + self.active * precision * square
        left, beside = np.maximum(without - precision * square, floor), len(support) - self.active
        log_odds = np.log((beside + 1) / (n - beside)) + self.shape * np.log(without / left)
        log_odds -= self.half * np.log(self.ratio * precision)
        odds = np.exp(np.clip(log_odds, -400, 400))
        chance = odds / (1 + odds)
        rates = np.append((chance + 5 / n) * (1 + odds) / np.where(self.active, 2 * odds, 2), 0.3 * len(support) + 1.5)
        total = rates.sum()
        if record:
            spread = left * self.half / (self.shape - 1) / precision
            self.moments += np.stack([chance * value, chance * (square + spread), chance]) / total
            self.time += 1 / total
        move = self.rng.choice(n + 1, p=rates / total)
        if move < n:
            self.active[move] = not self.active[move]
        elif support.size:
            self.draw_ratio(rows[:, support], self.matched[support])

    def draw_ratio(self, products: np.ndarray, matched: np.ndarray) -> None:
        spectrum, basis = np.linalg.eigh(products)
        spectrum, ratios = spectrum.clip(0), self.ratios[:, np.newaxis]
        explained = (np.abs(matched @ basis.conj())**2 / (spectrum + 1 / ratios)).sum(axis=1)
        residual = (self.energy - explained).clip(1e-14 * self.energy)
        logs = -self.half * np.log1p(ratios * spectrum).sum(axis=1) - self.shape * np.log(residual)
        weights = np.exp(logs - logs.max())
        self.ratio = self.rng.choice(self.ratios, p=weights / weights.sum())


def microseconds_per_step(rows: int, steps: int) -> float:
    numbers = np.frombuffer(sys.stdin.buffer.read(), "<c16")
    if not numbers.imag.any():
        numbers = numbers.real.copy()
    a, y = numbers[rows:].reshape(rows, -1), numbers[:rows]
    chain, start = Chain(a, y), time.perf_counter()
    for step in range(steps):
        chain.step(record=5 * step > steps)
    seconds = time.perf_counter() - start
    if not np.linalg.norm(y - a @ chain.moments[0] / chain.time) < 0.5 * np.linalg.norm(y):
        sys.exit("the baseline did not fit y")
    return 1e6 * seconds / steps


if __name__ == "__main__":
    print(microseconds_per_step(int(sys.argv[1]), int(sys.argv[2])))
