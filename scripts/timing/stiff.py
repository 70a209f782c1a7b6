"""The implicit methods on stiff problems, told nothing but a right-hand side, against CVODE as an expert sets it up."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from statistics import geometric_mean
from typing import Any

import cvode_peer
import numpy as np
from measure import Row, fastest
from stiff_problems import PDES, Array, Pde, allen_cahn

import wigner_testbed as wt

ACCURACY = 1e-4
compare = partial(wt.compare, threads=1, progress=False)
solve = partial(wt.solve, threads=1, progress=False)


def problem(pde: Pde) -> wt.Problem:
    return wt.Problem(pde.name, pde.cfunc, (0, pde.t_end), pde.y0)


def winner(race: wt.Race) -> dict[str, Any]:
    """Its row of the ranking, without the empty cells."""
    ranked = race.ranking.dropna(subset="rank")
    if ranked.empty:
        raise SystemExit(f"no method reached the accuracy:\n{race}")
    return ranked.loc[ranked["wall_s"].idxmin()].dropna().to_dict()


def described(row: dict[str, Any]) -> str:
    solver = f" with `{row['linear_solver']}`" if "linear_solver" in row else ""
    return f"`{row['method']}`{solver}, {row['wall_s'] * 1e3:.3g} ms"


def finished(solution: wt.Solution) -> wt.Solution:
    if solution.status != "ok":
        raise SystemExit(f"{solution.method} ended as {solution.status}: {solution.message}")
    return solution


def against_expert(pde: Pde) -> tuple[float, float, list[Row]]:
    """The winner's time over CVODE's, the seconds of the whole race, and the rows that tell of them."""
    end, given = cvode_peer.reference(pde), problem(pde)
    start = time.perf_counter()
    race = compare(given, accuracy=ACCURACY, measure="final")  # As CVODE is judged.
    race_s, own = time.perf_counter() - start, winner(race)
    (rival_s, rival), (other_s, other) = cvode_peer.best_runs(pde, end, ACCURACY)
    # The race has a reference of its own, so its winner is run again and held to the same one as CVODE.
    choices = {key: own[key] for key in ("tol", "linear_solver", "preconditioner") if key in own}
    error = cvode_peer.error(finished(solve(given, own["method"], dt=own.get("dt_fs"), **choices)).y, end)
    ratio, tolerances = own["wall_s"] / rival_s, f"rtol {rival.rtol:.1e} and atol {rival.atol:.1e}"
    expert = f"`{rival.solver}` {rival_s * 1e3:.3g} ms at {tolerances}; `{other.solver}` {other_s * 1e3:.3g} ms"
    return ratio, race_s, [
        (f"{pde.name}, {pde.y0.size} unknowns", f"{ratio:.2f}× the time of CVODE"),
        ("its default race", f"{race_s:.1f} s, won by {described(own)}, with an error of {error:.2e}"),
        ("CVODE at its best", expert),
    ]


def method_of_lines() -> Iterator[Row]:
    ratios, races_s = [], []
    for make in PDES:
        ratio, race_s, rows = against_expert(make())
        ratios.append(ratio)
        races_s.append(race_s)
        yield from rows
    figure = f"{geometric_mean(ratios):.2f}× in the geometric mean, {max(ratios):.2f}× at worst"
    yield "the winner's time over CVODE's (targets 0.7 and 1.2)", figure
    yield "the longest default race (target 90 s)", f"{max(races_s):.1f} s"


def bdf_calls(fun: Callable[[float, Array], Array], t_end: float, y0: Array, scale: float = 1.0) -> int:
    """Counted in the function itself, so that probes and differences are included."""
    calls = 0

    def counted(t: float, y: Array) -> Array:
        nonlocal calls
        calls += 1
        return fun(t, y)

    finished(solve(wt.Problem("counted", counted, (0, t_end), y0, scale=scale), "bdf", tol=1e-6))
    return calls


def cells(count: int = 20) -> Iterator[Row]:
    speed = np.logspace(-1, 1, count)

    def slope(_: float, y: Array) -> Array:
        a, b, c = y.reshape(count, 3).T
        first, second = speed * (1e4 * b * c - 0.04 * a), speed * 3e7 * b * b
        return np.stack([first, -first - second, second], 1).ravel()

    calls = bdf_calls(slope, 1e5, np.tile([1.0, 0, 0], count), scale=1e-6)
    yield f"`bdf` at tol 1e-6 on {count} cells of Robertson's kinetics (target 5,000)", f"{calls:,} calls"


def tridiagonal() -> Iterator[Row]:
    def bdf_time(given: wt.Problem) -> float:
        start = time.perf_counter()
        finished(solve(given, "bdf", tol=1e-6))
        return time.perf_counter() - start

    pdes = [allen_cahn(size) for size in (100_000, 200_000)]
    small_s, large_s = times = fastest([partial(bdf_time, problem(pde)) for pde in pdes])
    for pde, wall_s in zip(pdes, times):
        figure = f"{bdf_calls(pde.returning(), pde.t_end, pde.y0):,} calls, {wall_s:.3g} s"
        yield f"`bdf` at tol 1e-6 on {pde.name}, {pde.y0.size:,} unknowns, with probing (target 3,000)", figure
    yield "its time at twice the size", f"{large_s / small_s:.2f}×"


def small_systems() -> Iterator[Row]:
    for name, accuracy in product(("hires", "rober", "vdpol", "orego"), (1e-3, 1e-6)):
        own = winner(compare(name, accuracy=accuracy))
        rival = winner(compare(name, "cvode-bdf", accuracy=accuracy, linear_solver="dense"))
        figure = f"{own['wall_s'] / rival['wall_s']:.2f}× ({described(own)}; {described(rival)})"
        yield f"`{name}` to {accuracy:.0e}, the winner's time over that of `cvode-bdf` (target 1)", figure


def stiff() -> Iterator[Row]:
    for part in (method_of_lines, cells, tridiagonal, small_systems):
        yield from part()
