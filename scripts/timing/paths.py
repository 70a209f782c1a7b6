"""The race's winner against SciPy's solvers: the same Python function, 2000 outputs, and 1e-3 along the path."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from measure import Row, fastest
from numpy.typing import NDArray
from scipy.integrate import odeint, solve_ivp

Array = NDArray[np.float64]
Slope = Callable[[float, Array], list[float]]

ACCURACY, OUTPUTS = 1e-3, 2000
TOLERANCES = 10 ** np.arange(-1, -11, -0.125)


def cell(t: float, y: Array) -> list[float]:
    """Hodgkin and Huxley's cell, with a current from 10 to 60 ms."""
    v, m, h, n = y
    alpha_m, beta_m = 0.1 * (v + 40) / -np.expm1(-(v + 40) / 10), 4 * np.exp(-(v + 65) / 18)
    alpha_h, beta_h = 0.07 * np.exp(-(v + 65) / 20), 1 / (1 + np.exp(-(v + 35) / 10))
    alpha_n, beta_n = 0.01 * (v + 55) / -np.expm1(-(v + 55) / 10), 0.125 * np.exp(-(v + 65) / 80)
    ions = 120 * m**3 * h * (v - 50) + 36 * n**4 * (v + 77) + 0.3 * (v + 54.387)
    gates = alpha_m * (1 - m) - beta_m * m, alpha_h * (1 - h) - beta_h * h, alpha_n * (1 - n) - beta_n * n
    return [5 * (np.tanh(t - 10) - np.tanh(t - 60)) - ions, *gates]


def orbit(t: float, y: Array) -> list[float]:
    cube = (y[0] ** 2 + y[1] ** 2) ** 1.5
    return [y[2], y[3], -y[0] / cube, -y[1] / cube]


def kinetics(t: float, y: Array) -> list[float]:
    back, made = 1e4 * y[1] * y[2] - 0.04 * y[0], 3e7 * y[1] ** 2
    return [back, -back - made, made]


PROBLEMS: dict[str, tuple[Slope, list[float], Array]] = {
    "Hodgkin and Huxley's cell": (cell, [-65, 0.0529, 0.5961, 0.3177], np.linspace(0, 200, OUTPUTS)),
    "Kepler's orbit, 10 turns": (orbit, [0.4, 0, 0, 2], np.linspace(0, 20 * np.pi, OUTPUTS)),
    "Robertson's kinetics": (kinetics, [1, 0, 0], np.r_[0, np.geomspace(1e-5, 1e5, OUTPUTS - 1)]),
}


def seconds(work: Callable[[], object]) -> Callable[[], float]:
    def job() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return job


def one_problem(name: str, slope: Slope, y0: list[float], times: Array) -> Iterator[Row]:
    import wigner_testbed as wt

    span = (0, times[-1])
    exact = solve_ivp(slope, span, y0, "LSODA", times, rtol=1e-12, atol=1e-16).y
    sizes = abs(exact).max(axis=1)

    def loosest(path: Callable[[float], Array]) -> Callable[[], Array]:
        """At the loosest tolerance that, like the next two, keeps each component within its share of its size."""

        def hits(tol: float) -> bool:
            found = np.asarray(path(tol))
            return found.shape == exact.shape and bool((abs(found - exact).T <= ACCURACY * sizes).all())

        start = next(i for i in range(len(TOLERANCES)) if all(map(hits, TOLERANCES[i : i + 3])))
        return partial(path, TOLERANCES[start])

    def of_scipy(method: str, tol: float) -> Array:
        try:
            return solve_ivp(slope, span, y0, method, times, rtol=tol, atol=tol * sizes).y
        except ValueError:  # A loose run may overflow.
            return np.empty(0)

    def of_odeint(tol: float) -> Array:
        return odeint(slope, y0, times, rtol=tol, atol=tol * sizes, tfirst=True, full_output=True)[0].T

    winner = wt.compare(wt.Problem(name, slope, span, y0), accuracy=ACCURACY, progress=False).winner
    assert winner is not None, f"no method solved {name}"
    setting = "dt" if winner.get("dt") else "tol"

    def ours(tol: float, t_eval: Array | None = times) -> wt.OdeResult:
        value = tol if setting == "tol" else span[1] * tol**0.25 / 100
        return wt.solve_ivp(slope, span, y0, t_eval=t_eval, **{**winner, setting: value})

    methods = ["Radau", "BDF", "LSODA"] + ([] if slope is kinetics else ["RK23", "RK45", "DOP853"])
    own = loosest(lambda tol: ours(tol).y)
    runs = [own, loosest(of_odeint), *(loosest(partial(of_scipy, method)) for method in methods)]
    own_s, odeint_s, *scipy_s = fastest([seconds(run) for run in runs], repeats=15)
    best, tol = methods[int(np.argmin(scipy_s))], own.args[0]  # type: ignore[attr-defined]
    yield f"{name}: {winner['method']}", f"{1e3 * own_s:.2f} ms"
    yield f"{name}: its speed over solve_ivp's best, {best}", f"{min(scipy_s) / own_s:.1f}×"
    yield f"{name}: its time over odeint's", f"{own_s / odeint_s:.2f}"
    yield f"{name}: its calls with outputs, over those without", f"{ours(tol).nfev / ours(tol, None).nfev:.2f}"


def paths() -> Iterator[Row]:
    import wigner_testbed as wt

    with np.errstate(all="ignore"):
        for name, problem in PROBLEMS.items():
            yield from one_problem(name, *problem)
    tiny = [seconds(partial(solver, lambda t, y: -y, (0, 1), [1.0])) for solver in (wt.solve_ivp, solve_ivp)]
    own_s, scipy_s = fastest(tiny, repeats=300)
    yield "solve_ivp of y′ = −y, ours and SciPy's", f"{1e6 * own_s:.0f} and {1e6 * scipy_s:.0f} µs"
