"""The problem of a study, with its starts and its methods, as the native half takes them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, Space
from ._diode import Wigner
from ._listener import Listener, Overrides, Path, assignments
from ._methods import Entrant, entrant, listed
from ._options import optional_number, optional_text
from ._problem import Problem

Start = Path | ArrayLike
Starts = Start | Sequence[Start] | Mapping[str, Start]


@dataclass(frozen=True)
class Subject:
    native: _native.Source | _native.Equations
    space: Space
    starts: list[str | tuple[str, Array]]

    def entrants(self, methods: object) -> list[Entrant]:
        return [entrant(method, self.space.is_complex) for method in listed(methods)]

    def integration(
        self, method: object, tol: object, dt: object, preconditioner: object, linear_solver: object = None
    ) -> SimpleNamespace:
        return SimpleNamespace(
            method=None if method is None else entrant(method, self.space.is_complex),
            tol=optional_number(tol, "tol"),
            dt=optional_number(dt, "dt"),
            preconditioner=optional_text(preconditioner),
            linear_solver=optional_text(linear_solver),
            scale=None,
        )


def subject(
    problem: Wigner | Problem | Path | _native.Source,
    overrides: Overrides | None,
    initial: object,
    listener: Listener,
    *,
    several: bool = False,
) -> Subject:
    """`initial` is one start, or with `several` also a list or a mapping of them."""
    if isinstance(problem, Problem):
        if assignments(overrides):
            raise ValueError("overrides go with a case's name or file, or with a Wigner")
        starts = _starts({"y0": problem.y0} if initial is None else initial, problem._space, several or initial is None)
        return Subject(problem._equations(), problem._space, starts)
    if isinstance(problem, Wigner):
        listener.threads = problem._threads if listener.threads is None else listener.threads
        source = problem._source.with_overrides(assignments(overrides))
    elif isinstance(problem, _native.Source):
        source = problem.with_overrides(assignments(overrides))
    elif isinstance(problem, str | os.PathLike):
        source = _native.Source(problem, assignments(overrides), listener)
    else:
        raise TypeError(f"a problem is a Wigner, a Problem, or a case's name or file, not {type(problem).__name__}")
    shape = tuple(source.shape())
    space = Space((shape[0] // 2,), is_complex=True) if source.is_complex() else Space(shape)
    return Subject(source, space, [] if initial is None else _starts(initial, space, several))


def _starts(initial: object, space: Space, several: bool) -> list[str | tuple[str, Array]]:
    named = _named(initial, space) if several else {"initial": initial}
    return [
        str(os.fspath(start))
        if isinstance(start, str | os.PathLike)
        else (name, space.flat(start, f"the start {name}"))
        for name, start in named.items()
    ]


def _named(initial: object, space: Space) -> Mapping[str, object]:
    if isinstance(initial, Mapping):
        return {str(name): start for name, start in initial.items()}
    is_list = isinstance(initial, list | tuple)
    starts = list(initial) if isinstance(initial, list | tuple) else [initial]
    plain = is_list and starts and not any(isinstance(start, str | os.PathLike | np.ndarray) for start in starts)
    if plain and space.numbers(initial, "initial").shape in (space.shape, (space.count,)):
        starts = [initial]
    return {f"start-{number}": start for number, start in enumerate(starts, 1)}
