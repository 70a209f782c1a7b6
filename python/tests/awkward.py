"""Badly scaled problems, DAEs and awkward right-hand sides. Each function gives one, with its right final state."""

import math

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import interp1d
from scipy.linalg import expm
from scipy.optimize import brentq

import wigner_testbed as wt


def spikes():
    """Hodgkin and Huxley's cell fires four times, and then rests."""

    def slope(t, y):
        v, m, h, n = y
        rises = (
            0.1 * (v + 40) / -np.expm1(-(v + 40) / 10),
            0.07 * np.exp(-(v + 65) / 20),
            0.01 * (v + 55) / -np.expm1(-(v + 55) / 10),
        )
        falls = 4 * np.exp(-(v + 65) / 18), 1 / (1 + np.exp(-(v + 35) / 10)), 0.125 * np.exp(-(v + 65) / 80)
        current = (
            5 * (np.tanh(t - 10) - np.tanh(t - 60))
            - 120 * m**3 * h * (v - 50)
            - 36 * n**4 * (v + 77)
            - 0.3 * (v + 54.387)
        )
        return [current, *(rise * (1 - gate) - fall * gate for rise, fall, gate in zip(rises, falls, (m, h, n)))]

    return wt.Problem("spikes", slope, (0, 200), [-65, 0.0529, 0.5961, 0.3177]), [-64.9964, 0.05296, 0.59599, 0.31773]


def ignition():
    """Radicals build up from 0, and all fuel has burnt by t = 0.1."""

    def slope(_, y):
        start, attack, split, end = 1e-8 * y[0], 1e3 * y[0] * y[1], 1e8 * y[2], 10 * y[1]
        return [-start - attack, start - attack + 2 * split - end, attack - split, end]

    return wt.Problem("ignition", slope, (0, 100), [1, 0, 0, 0]), [0, 0, 0, 1]


def robertson_dae():
    """Two components fall far below 1, and must stay positive."""

    def slope(_, y):
        back = 1e4 * y[1] * y[2] - 0.04 * y[0]
        return [back, -back - 3e7 * y[1] ** 2, y.sum() - 1]

    return wt.Problem("robertson", slope, (0, 1e11), [1, 0, 0], mass=[1, 1, 0]), [
        2.083340e-8,
        8.333361e-14,
        0.9999999792,
    ]


def titration():
    """The charge balance has a negative root too."""

    def charge(acid, base, protons):
        return protons + base - 1e-14 / protons - acid * 1.75e-5 / (1.75e-5 + protons)

    totals = 0.1 / math.e, 0.1 - 0.1 / math.e
    protons = math.exp(brentq(lambda u: charge(*totals, math.exp(u)), -40, 0, xtol=1e-14))
    problem = wt.Problem(
        "titration",
        lambda t, y: [-y[0] / 100, (0.1 - y[1]) / 100, charge(*y)],
        (0, 100),
        [0.1, 0, 1e-7],
        mass=[1, 1, 0],
    )
    return problem, [*totals, protons]


def absent_species():
    """The first species would grow, but is absent and must stay so."""
    random = np.random.default_rng(3)
    coupling = -np.eye(6) - 0.3 * random.random((6, 6))
    coupling[1:, 0] = -30 * random.random(5)
    growth, speed = np.array([3, 1, 1.2, 0.9, 1.1, 1]), np.array([1, 1, 300, 1, 1e3, 1])
    problem = wt.Problem("absent", lambda t, y: speed * y * (growth + coupling @ y), (0, 200), np.arange(6) / 10)
    return problem, [0, *np.linalg.solve(coupling[1:, 1:], -growth[1:])]


def markov():
    """Fast and slow rates, with a conserved total."""
    rates = np.array([[0, 3.1e6, 0, 0], [1.3e6, 0, 0.7, 0], [0, 0.23, 0, 2.9e4], [0, 0, 1.7e5, 0]])
    matrix, balance = rates - np.diag(rates.sum(0)), np.cumprod([1, 1.3 / 3.1, 0.23 / 0.7, 17 / 2.9])
    return wt.Problem("markov", lambda t, y: matrix @ y, (0, 1e8), [1, 0, 0, 0]), balance / balance.sum()


def tabulated_input():
    """The table raises an exception past the end of the span."""
    times, values = np.linspace(100, 200, 41), np.random.default_rng(0).random(41)
    table = interp1d(times, values)
    problem = wt.Problem("table", lambda t, y: -1e5 * (y - table(t)), (100, 200), [0.0])
    return problem, [values[-1] - (values[-1] - values[-2]) / 2.5e5]


def gompertz():
    """A step that goes below 0 makes `math.log` raise."""
    return wt.Problem("gompertz", lambda t, y: [y[0] * math.log(0.05 / y[0])], (0, 20), [1.0]), [
        0.05 * 20 ** math.exp(-20)
    ]


def epoch():
    """The clock is in Unix seconds."""

    def slope(t, y):
        return [-1e5 * (y[0] - math.sin(math.pi * (t - 1.7e9) / 1800)), (y[0] - y[1]) / 600]

    return wt.Problem("epoch", slope, (1.7e9, 1.7e9 + 5000), [1, 0]), [0.64279, 0.68932]


def pump():
    """The flow starts as a square root at t = 5."""

    def slope(t, y):
        return [y[1], 400 * min(max((t - 5) / 10, 0), 1) - 400 * y[1] * abs(y[1])]

    return wt.Problem("pump", slope, (0, 20), [0, 0], mass=[1, 0]), [35 / 3, 1]


def running_out():
    """The slope is not finite once y[0] < 0."""

    def slope(_, y):
        moved = 1e-3 * y[0] ** 0.9 * y[1] ** 0.7
        return [-moved, moved - 1e-3 * y[1], 1e-3 * y[1]]

    return wt.Problem("running-out", slope, (0, 1000), [99, 1, 0]), [0, 43.058, 56.942]


def single_precision():
    """A heat equation whose slope is computed in float32."""
    x = np.arange(1, 51) / 51
    matrix, start = (np.eye(50, k=1) + np.eye(50, k=-1) - 2 * np.eye(50)) * 51**2, np.sin(np.pi * x) + x * (1 - x)
    single = matrix.astype(np.float32)
    return wt.Problem("single", lambda t, y: single @ y.astype(np.float32), (0, 0.2), start), expm(0.2 * matrix) @ start


def laser(gain):
    """The seed falls by 0.13 decades for each unit of the gain before it grows. Its logarithm is a tame unknown."""
    options = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12}
    log, pump = solve_ivp(
        lambda t, u: [gain * (u[1] - 1), 2 - u[1] - math.exp(u[0]) * u[1]], (0, 3), [math.log(1e-3), 0], **options
    ).y[:, -1]
    problem = wt.Problem("laser", lambda t, y: [gain * (y[1] - 1) * y[0], 2 - y[1] - y[0] * y[1]], (0, 3), [1e-3, 0])
    return problem, [math.exp(log), pump]
