"""Prints the errors that tests/methods/main.rs expects, from the methods of docs/methods.md in plain NumPy.

Run it from anywhere, with Python 3.11, numpy and scipy. It takes a few minutes. With --check, it fails unless the test
holds the same values.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import tomllib
from scipy.integrate import solve_ivp
from wigner import RECINE, Array, System

ROOT = Path(__file__).resolve().parents[2]
DURATION_FS = 200.0
DIVERGED = 1e3  # a relative error
# potential, start
CASES = [("barriers", "zero"), ("poisson", "zero"), ("poisson", "pseudo-fermi"), ("poisson", "central")]


class Split:
    """One shell without scattering, as f′ = Tz·f + B + U·f + Tr·f, with the solves of (1 − a·part)."""

    def __init__(self, potential: str) -> None:
        self.system = System(RECINE, nz=96, nkz=96, nr=1, nkr=2, potential=potential)
        _, nz, _, _ = shape = self.system.shape
        self.inflow = self.system.axial_drift(np.zeros(shape))
        # Tz couples only along z, and alike for each kr. So it is one matrix for each kz.
        units = (np.broadcast_to(unit[:, None, None], shape) for unit in np.eye(nz))
        drift = np.stack([self.drift(unit)[0, :, 0].T for unit in units], -1)
        self.drift_inverse = cache(lambda a: np.linalg.inv(np.eye(nz) - a * drift))
        # Tr couples only the two kr of a cell.
        units = (np.broadcast_to(unit[:, None], shape) for unit in np.eye(2))
        self.radial = np.stack([self.system.radial_drift(unit)[0, 0, :, 0] for unit in units], -1)

    def drift(self, f: Array) -> Array:
        return self.system.axial_drift(f) - self.inflow

    def solve_drift(self, a: float, f: Array) -> Array:
        return (self.drift_inverse(a) @ f[0].transpose(2, 0, 1)).transpose(1, 2, 0)[None]

    def solve_radial(self, a: float, f: Array) -> Array:
        return np.linalg.inv(np.eye(2) - a * self.radial) @ f

    def potential_at(self, f: Array) -> Array:
        """The eigenvalues of U over i, with V taken from f."""
        return self.system.frequency(self.system.energy(f))

    def solve_potential(self, a: float, frequency: Array, f: Array) -> Array:
        return self.system.filtered(f, np.asarray(1 / (1 - 1j * a * frequency), np.complex128))


def buot_jensen(split: Split, h: float, f: Array) -> Array:
    """(1 − a·Tz)(1 − a·U)(f̄ + f) = 2f + h·B with a = h/2, and then a Crank-Nicolson step of Tr."""
    f = split.solve_potential(h / 2, split.potential_at(f), split.solve_drift(h / 2, 2 * f + h * split.inflow)) - f
    return split.solve_radial(h / 2, 2 * f) - f


def buot_jensen_2(split: Split, h: float, f: Array) -> Array:
    """(1 − a·Tz)(1 − a·U)(1 − a·Tr)·δ = h·F(f) with a = h/2, first with the V of f and then with that of f + δ/2."""
    system = split.system

    def change(frequency: Array) -> Array:
        potential_term = system.filtered(f, np.asarray(1j * frequency, np.complex128))
        slope = system.axial_drift(f) + potential_term + system.radial_drift(f)
        return split.solve_radial(h / 2, split.solve_potential(h / 2, frequency, split.solve_drift(h / 2, h * slope)))

    return f + change(split.potential_at(f + change(split.potential_at(f)) / 2))


def rk4(split: Split, h: float, f: Array) -> Array:
    return split.system.rk4(f, h, h)


@cache
def ark4_rows() -> list[tuple[list[float], list[float]]]:
    """The explicit and the implicit row of each stage, and last the weights, which the two share."""
    file = tomllib.loads((ROOT / "integrators" / "tableaux" / "ark4.toml").read_text())
    halves = ([[float(Fraction(x)) for x in row] for row in (*half["a"], file["b"])] for half in (file, file["stiff"]))
    return list(zip(*halves, strict=True))


def ark4(split: Split, h: float, f: Array) -> Array:
    """Implicit in Tz·f + B, and explicit in the rest."""
    rest: list[Array] = []
    stiff: list[Array] = []
    for explicit, implicit in ark4_rows():
        stage = f + h * sum(a * k for a, k in (*zip(explicit, rest), *zip(implicit, stiff)))
        if len(implicit) > len(stiff):
            stage = split.solve_drift(h * implicit[-1], stage + h * implicit[-1] * split.inflow)
        stiff.append(split.system.axial_drift(stage))
        rest.append(split.system.radial_drift(stage) + split.system.potential_term(stage))
    return stage


Step = Callable[[Split, float, Array], Array]
RUNS: list[tuple[Step, float]] = [
    (buot_jensen, 1.0), (buot_jensen, 0.25), (buot_jensen_2, 1.0), (buot_jensen_2, 0.25),
    (rk4, 0.25), (ark4, 2.0), (ark4, 0.5),
]


def errors(potential: str, start: str) -> list[str]:
    """The relative error of each of RUNS, as the test writes it."""
    split = Split(potential)
    system = split.system
    initial = system.initial(start)
    solved = solve_ivp(lambda _, f: system.rhs(f.reshape(system.shape)).ravel(), (0, DURATION_FS), initial.ravel(),
                       "DOP853", t_eval=[DURATION_FS], rtol=1e-11, atol=1e-11 * system.emitter.max())
    reference = solved.y[:, -1].reshape(system.shape)

    def error(step: Step, h: float) -> str:
        f = initial
        for _ in range(round(DURATION_FS / h)):
            f = step(split, h, f)
            if not system.norm(f) < DIVERGED * system.norm(reference):
                return "DIVERGES"
        return f"{system.norm(f - reference) / system.norm(reference):.1e}".replace("e-0", "e-")

    return [error(step, h) for step, h in RUNS]


def main() -> None:
    test = re.sub(r"\s", "", (ROOT / "tests" / "methods" / "main.rs").read_text())
    missing = 0
    for potential, start in CASES:
        variant = start.title().replace("-", "")
        line = f'check_errors("{potential}", Initial::{variant}, [{", ".join(errors(potential, start))}]);'
        print(line, flush=True)
        missing += line.replace(" ", "") not in test
    if missing and "--check" in sys.argv:
        sys.exit(f"{missing} of these lines are not in tests/methods/main.rs")


if __name__ == "__main__":
    main()
