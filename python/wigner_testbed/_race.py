"""Single runs and races, on the diode, a standard problem or a user's own."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, Shape, real, state
from ._diode import Wigner
from ._listener import Listener, Overrides, Path, assignments, word
from ._methods import Entrant, MethodLike, entrant, is_arrays
from ._problem import Problem
from ._results import Race, Solution, folder, report, table

Start = Path | ArrayLike


@dataclass(frozen=True)
class _Subject:
    native: _native.Source | _native.Equations
    shape: Shape
    is_diode: bool

    def entrant(self, method: object) -> Entrant:
        return entrant(method, math.prod(self.shape), self.is_diode)

    def start(self, name: str, given: object) -> str | tuple[str, Array]:
        if isinstance(given, str | os.PathLike):
            return word(given)
        return name, state(given, self.shape, f"the start {name}").reshape(-1)


def _subject(problem: Wigner | Problem | Path, overrides: Overrides | None, listener: Listener) -> _Subject:
    if isinstance(problem, Wigner | Problem) and overrides:
        raise ValueError("overrides go with a case's name or file; give those of a Wigner when you make it")
    if isinstance(problem, Problem):
        return _Subject(problem._equations(), problem.shape, False)
    if isinstance(problem, Wigner):
        listener.inputs.append(problem._file)
        listener.threads = listener.threads or problem._threads
        return _Subject(problem._source, problem.shape, True)
    if not isinstance(problem, str | os.PathLike):
        raise TypeError(f"a problem is a Wigner, a Problem, or a case's name or file, not {type(problem).__name__}")
    listener.inputs.append(word(problem))
    source = _native.Source(problem, assignments(overrides), listener)
    return _Subject(source, tuple(source.shape()), len(source.shape()) == 4)


def _options(**given: object) -> list[tuple[str, str]]:
    lists = {name: np.ravel(np.array(value, dtype=object)) for name, value in given.items() if value is not None}
    for name, values in lists.items():
        if len(values) != 1 and name not in ("tol", "dt"):
            raise ValueError(f"{name} takes one value, not {len(values)}")
    return [(name, word(value)) for name, values in lists.items() for value in values]


def solve(
    problem: Wigner | Problem | Path,
    method: MethodLike | None = None,
    *,
    tol: float | None = None,
    dt: float | None = None,
    initial: Start | None = None,
    times: ArrayLike = (),
    preconditioner: str = "auto",
    budget: float | None = None,
    overrides: Overrides | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Solution:
    """Integrates one trajectory, as `wigner run` does, and writes no file.

    `method` is whatever `compare` takes; by default that of `wigner run`, or `bdf` for a Problem. `initial` is a start's
    name, a .npy file or a state. The states at `times` are kept. A run that breaks down gives a status, not an exception.
    """
    if np.size(tol) != 1 or np.size(dt) != 1:  # type: ignore[arg-type]
        raise ValueError("solve takes one tol or one dt; compare takes several")
    with Listener("wigner_testbed.solve", threads, progress) as listener:
        subject, stops = _subject(problem, overrides, listener), real(times, "times").reshape(-1).copy()
        start = problem.y0 if initial is None and isinstance(problem, Problem) else initial
        found = _native.solve(
            subject.native,
            None if method is None else subject.entrant(method),
            None if start is None else subject.start("initial", start),
            _options(tol=tol, dt=dt, preconditioner=preconditioner, budget=budget),
            stops.tolist(),
            listener,
        )
    states = np.full((len(stops), *subject.shape), np.nan)
    for index, flat in enumerate(found["states"]):
        if flat.size:
            states[index] = flat.reshape(subject.shape)
    return Solution(**{**found, "y": found["y"].reshape(subject.shape), "times": stops, "states": states})


def _named_starts(initial: object, problem: object, shape: Shape) -> Mapping[str, object]:
    if initial is None:
        return {"y0": problem.y0} if isinstance(problem, Problem) else {}
    if isinstance(initial, Mapping):
        return {str(name): start for name, start in initial.items()}
    is_list = isinstance(initial, list | tuple)
    starts = list(initial) if isinstance(initial, list | tuple) else [initial]
    plain = is_list and starts and not any(isinstance(start, str | os.PathLike | np.ndarray) for start in starts)
    if plain and real(initial, "initial").shape in (shape, (math.prod(shape),)):
        starts = [initial]
    return {f"start-{number}": start for number, start in enumerate(starts, 1)}


def compare(
    problem: Wigner | Problem | Path = "recine",
    methods: MethodLike | Sequence[MethodLike] = "default",
    *,
    initial: Start | Sequence[Start] | Mapping[str, Start] | None = None,
    accuracy: float = 1e-3,
    measure: str = "final",
    tol: float | Sequence[float] | None = None,
    dt: float | Sequence[float] | None = None,
    repeat: int | None = None,
    budget: float | None = None,
    preconditioner: str = "auto",
    whole_ladder: bool = False,
    overrides: Overrides | None = None,
    out: Path | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Race:
    """Races the methods, and ranks them by their time to reach the accuracy, as `wigner compare` does.

    A method is a name, a family, a method file, a Tableau or a subclass of SciPy's OdeSolver. `initial` is one start or
    a list of them, or a mapping from names to states. The files are kept if `out` names a folder.
    """
    options = _options(
        accuracy=accuracy,
        measure=measure,
        tol=tol,
        dt=dt,
        repeat=repeat,
        budget=budget,
        preconditioner=preconditioner,
        whole_ladder=whole_ladder or None,
    )
    with Listener("wigner_testbed.compare", threads, progress) as listener, folder(out) as where:
        subject = _subject(problem, overrides, listener)
        entrants = [subject.entrant(method) for method in listed(methods)]
        starts = [subject.start(*named) for named in _named_starts(initial, problem, subject.shape).items()]
        text, verdict = _native.compare(subject.native, entrants, starts, options, where, listener)
        common = report(where, out, text, verdict, "work-precision-time.svg")
        return Race(**common, ranking=table(where / "ranking.csv"), timings=table(where / "timings.csv"))


def listed(methods: object) -> list[object]:
    """One method, several, or their names with commas between."""
    if isinstance(methods, str) and not os.path.isfile(methods):
        return [name.strip() for name in methods.split(",")]
    return list(methods) if isinstance(methods, list | tuple) and not is_arrays(methods) else [methods]
