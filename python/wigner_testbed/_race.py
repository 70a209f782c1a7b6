"""Single runs and races, on the diode, a standard problem or a user's own."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._diode import Wigner
from ._listener import Listener, Overrides, Path, assignments
from ._methods import MethodLike, entrant, listed
from ._options import Rules, flags, optional_number
from ._problem import Problem
from ._results import Race, Suite, common, table
from ._subject import Starts, subject

if TYPE_CHECKING:
    from typing_extensions import Unpack

# The keywords of `solve` that repeat a run, and their columns in a ranking.
WINNERS_COLUMNS = {"dt": "dt_fs"} | {key: key for key in ("tol", "linear_solver", "preconditioner", "scale")}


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
        # Trials are meant to find where a method diverges, and the ranking reports that.
        quiet: dict[str, Any] = {kind: "ignore" for kind in ("over", "invalid") if np.geterr().get(kind) == "warn"}
        with np.errstate(**quiet):
            found = _native.compare(given, given.entrants(methods), race, listener)
    ranking, winner = table(found, "ranking.csv"), None
    if found["winner"] is not None:
        name, start = found["winner"]
        row = ranking[(ranking["method"] == name) & (ranking["initial"] == start)].iloc[-1].dropna()
        winner = {key: row[column] for key, column in WINNERS_COLUMNS.items() if column in row}
        winner = {key: value if isinstance(value, str) else float(value) for key, value in winner.items()}
        winner = {"method": _method_named(name, methods, found), **winner}
        if initial is not None or (start not in ("standard", "y0")):
            states = dict(each for each in given.starts if not isinstance(each, str))
            winner["initial"] = given.space.shaped(states[start].copy()) if start in states else start
        if overrides:
            winner["overrides"] = overrides
    timings = table(found, "timings.csv")
    return Race(**common(found), ranking=ranking, timings=timings, winner=winner, ranking_svg=found["ranking_svg"])


def _method_named(name: str, methods: object, found: dict[str, Any]) -> object:
    """What the user gave for the entrant of this name. Objects race after all names and files."""
    objects = [method for method in listed(methods) if not isinstance(method, str | os.PathLike)]
    given = dict(found["method_files"]) | dict(zip(reversed(found["names"]), reversed(objects), strict=False))
    return given.get(name, name)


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
