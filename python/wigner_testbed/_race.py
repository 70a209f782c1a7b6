"""Single runs and races, on the diode, a standard problem or a user's own."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import real
from ._diode import Wigner
from ._listener import Listener, Overrides, Path, assignments
from ._methods import MethodLike, entrant, listed
from ._options import Rules, flags, optional_number
from ._problem import Problem
from ._results import Race, Solution, Suite, common, table
from ._subject import Start, Starts, subject

if TYPE_CHECKING:
    from typing_extensions import Unpack


def solve(
    problem: Wigner | Problem | Path,
    method: MethodLike | None = None,
    *,
    tol: float | None = None,
    dt: float | None = None,
    initial: Start | None = None,
    times: ArrayLike = (),
    preconditioner: str = "auto",
    linear_solver: str = "auto",
    budget: float | None = None,
    overrides: Overrides | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Solution:
    """Integrates one trajectory, as `wigner run` does, and writes no file.

    `method` is whatever `compare` takes; by default that of `wigner run`, or `bdf` for a Problem. `initial` is a
    start's name, a .npy file or a state. The states at `times` are kept. A run that breaks down gives a status, not an
    exception.
    """
    with Listener("wigner_testbed.solve", threads, progress) as listener:
        given, stops = subject(problem, overrides, initial, listener), real(times, "times").reshape(-1).copy()
        integration = given.integration(method, tol, dt, preconditioner, linear_solver)
        found = _native.solve(given, integration, stops.tolist(), optional_number(budget, "budget"), listener)
    y = given.space.shaped(found["y"])
    states = np.full((len(stops), *y.shape), np.nan, dtype=y.dtype)
    for index, flat in enumerate(found["states"]):
        if flat is not None:
            states[index] = given.space.shaped(flat)
    return Solution(**{**found, "y": y, "times": stops, "states": states})


def compare(
    problem: Wigner | Problem | Path = "recine",
    methods: MethodLike | Sequence[MethodLike] = "default",
    *,
    initial: Starts | None = None,
    overrides: Overrides | None = None,
    out: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: bool = True,
    **rules: "Unpack[Rules]",
) -> Race:
    """Races the methods, and ranks them by their time to reach the accuracy, as `wigner compare` does.

    A method is a name, a family, a method file, a Tableau, a Stepper, a Solver or a subclass of SciPy's OdeSolver.
    `initial` is one start or a list of them, or a mapping from names to states. The files are kept if `out` names a
    folder. The `rules` are the command's flags: accuracy, by, measure, tol, dt, repeat, budget, time_limit,
    preconditioner, linear_solver and whole_ladder.
    """
    race = flags(rules)
    with Listener("wigner_testbed.compare", threads, progress, out, force) as listener:
        listener.time_limit = optional_number(rules.get("time_limit"), "time_limit")
        given = subject(problem, overrides, initial, listener, several=True)
        found = _native.compare(given, given.entrants(methods), race, listener)
    return Race(**common(found), ranking=table(found, "ranking.csv"), timings=table(found, "timings.csv"))


def suite(
    methods: MethodLike | Sequence[MethodLike] | None = None,
    *,
    quick: bool = False,
    overrides: Overrides | None = None,
    resume: bool = False,
    out: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> Suite:
    """Races the methods in every regime, as `wigner suite` does. It takes whatever `compare` takes."""
    entrants = None if methods is None else [entrant(method) for method in listed(methods)]
    with Listener("wigner_testbed.suite", threads, progress, out, force) as listener:
        found = _native.suite(entrants, bool(quick), assignments(overrides), bool(resume), listener)
    return Suite(**common(found), table=table(found, "suite.csv"))
