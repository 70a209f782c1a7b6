"""What an expert would run on a stiff problem: CVODE's BDF with a banded LU, through scikit-sundae."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from io import StringIO
from math import inf
from typing import NamedTuple

import numpy as np
from measure import fastest
from scipy import sparse
from scipy.integrate import solve_ivp
from sksundae.cvode import CVODE
from stiff_problems import Array, Pde

# SUNDIALS' own banded LU, and LAPACK's.
BAND_SOLVERS = ("band", "lapackband")
# From tight to loose, eight to a decade.
RTOLS = np.logspace(-6, -1, 41).tolist()
ATOL_OVER_RTOL = (1.0, 1e-2, 1e-4)
# A looser run may hit by luck, so a ladder ends only once the misses since its last hit have taken this long.
PATIENCE_S = 2.0
FINALISTS = 3
# A loose run that goes astray would print warnings into the table.
os.environ.setdefault("SUNLOGGER_WARNING_FILENAME", os.devnull)


class Setting(NamedTuple):
    rtol: float
    atol: float
    solver: str


def reference(pde: Pde) -> Array:
    """The end state by SciPy's Radau, which shares no code with either side."""
    offsets = range(-pde.bandwidth, pde.bandwidth + 1)
    band = sparse.diags([1.0] * len(offsets), offsets, shape=(pde.y0.size,) * 2)
    found = solve_ivp(pde.returning(), (0, pde.t_end), pde.y0, "Radau", t_eval=[pde.t_end],
                      rtol=1e-8, atol=1e-9, jac_sparsity=band)
    if not found.success:
        raise SystemExit(f"no reference for {pde.name}: {found.message}")
    return found.y[:, -1]


def error(y: Array, end: Array) -> float:
    return float(np.linalg.norm(y - end) / np.linalg.norm(end))


def run(pde: Pde, rhs: Callable[[float, Array, Array], None], setting: Setting) -> tuple[float, Array | None]:
    """The time, and the end state unless the run failed. The package's checks of its options are not timed."""
    solver = CVODE(rhs, method="BDF", rtol=setting.rtol, atol=setting.atol, linsolver=setting.solver,
                   lband=pde.bandwidth, uband=pde.bandwidth, max_num_steps=2000)
    # The package prints why a run failed, which would land in the table.
    with redirect_stdout(StringIO()):
        start = time.perf_counter()
        # `solve` would keep the state of every step.
        solver.init_step(0.0, pde.y0)
        found = solver.step(pde.t_end)
        return time.perf_counter() - start, found.y if found.success else None


def best_runs(pde: Pde, end: Array, accuracy: float) -> list[tuple[float, Setting]]:
    """For each banded LU, the shortest time to the accuracy and its setting. The fastest comes first."""
    rhs = pde.on_arrays()

    def attempt(setting: Setting) -> tuple[float, bool]:
        wall, y = run(pde, rhs, setting)
        return wall, y is not None and error(y, end) <= accuracy

    def time_to_hit(setting: Setting) -> float:
        wall, hit = attempt(setting)
        return wall if hit else inf

    # The two LUs differ only by rounding, so one search serves both.
    hits: dict[Setting, float] = {}
    for ratio in ATOL_OVER_RTOL:
        missed_s = 0.0
        for rtol in RTOLS:
            setting = Setting(rtol, ratio * rtol, "lapackband")
            wall, hit = attempt(setting)
            if hit:
                hits[setting] = wall
            missed_s = 0.0 if hit else missed_s + wall
            if missed_s > PATIENCE_S:
                break
    if not hits:
        raise SystemExit(f"CVODE does not reach {accuracy:g} on {pde.name}")
    finalists = sorted(hits, key=hits.__getitem__)[:FINALISTS]
    settings = [setting._replace(solver=solver) for setting in finalists for solver in BAND_SOLVERS]
    timed = list(zip(fastest([partial(time_to_hit, setting) for setting in settings], repeats=5), settings))
    return sorted(min(each for each in timed if each[1].solver == solver) for solver in BAND_SOLVERS)
