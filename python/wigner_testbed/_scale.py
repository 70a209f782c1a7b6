"""The race at each size of a problem."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _native
from ._diode import Wigner
from ._listener import Listener, Overrides, Path, assignments
from ._methods import MethodLike, listed
from ._options import Rules, flags
from ._problem import Problem
from ._results import Scaling, common, table
from ._subject import Starts, subject

if TYPE_CHECKING:
    from typing_extensions import Unpack


def scale(
    make_problem: Callable[[Any], Wigner | Problem | Path] | Path = "recine",
    sizes: Iterable[object] | None = None,
    methods: MethodLike | Sequence[MethodLike] | None = None,
    *,
    vary: Mapping[str, Iterable[object]] | None = None,
    initial: Starts | None = None,
    overrides: Overrides | None = None,
    resume: bool = False,
    out: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: bool = True,
    **rules: "Unpack[Rules]",
) -> Scaling:
    """Races the methods at each size, and fits how their costs grow, as `wigner scale` does.

    `make_problem` is called once for each of the `sizes`, and gives whatever `compare` takes. It may also be a case's
    name or file, with `vary` as a mapping from keys to their values, which go in step. The `rules` are those of
    `compare`.
    """
    race = flags(rules)
    if methods is not None and not listed(methods):
        raise ValueError("there is no method to run")
    with Listener("wigner_testbed.scale", threads, progress, out, force) as listener:
        problems: Sequence[tuple[str, Wigner | Problem | Path | _native.Source]]
        if isinstance(make_problem, str | os.PathLike):
            if sizes is not None:
                raise ValueError("sizes go with a function; give a case's as in vary={'problem.n': [16, 32]}")
            key, problems = _native.vary(make_problem, assignments(overrides), _lists(vary), listener)
            overrides = None
        elif not callable(make_problem):
            raise TypeError(f"make_problem is a function, or a case's name or file, not {type(make_problem).__name__}")
        elif sizes is None or isinstance(sizes, str) or vary is not None:
            raise ValueError("a function takes a list of sizes, and no vary")
        else:
            key, problems = "size", [(str(size), make_problem(size)) for size in sizes]
        subjects = [(value, subject(each, overrides, initial, listener, several=True)) for value, each in problems]
        given = [(value, each, [] if methods is None else each.entrants(methods)) for value, each in subjects]
        found = _native.scale(key, given, race, bool(resume), listener)
    tables = {name: table(found, f"{name}.csv") for name in ("exponents", "timings")}
    return Scaling(**common(found), table=table(found, "scale.csv"), **tables)


def _lists(vary: Mapping[str, Iterable[object]] | None) -> list[str]:
    """The words of `--vary`."""
    if vary is not None and not isinstance(vary, Mapping):
        raise TypeError(f"vary is a mapping from keys to their values, not {type(vary).__name__}")

    def text(key: str, values: Iterable[object]) -> str:
        if isinstance(values, str):
            return values
        return ",".join(assignments({key: value})[0].split("=", 1)[1] for value in values)

    return [f"{key}={text(key, values)}" for key, values in (vary or {}).items()]
