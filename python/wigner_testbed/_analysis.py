"""The studies that look into methods: their orders, their stability, and the design of a new one."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

from . import _native
from ._diode import Wigner
from ._listener import Listener, Overrides, Path
from ._methods import MethodLike, entrant, listed
from ._options import optional_count, optional_number, optional_text
from ._problem import Problem
from ._results import Analysis, Design, Orders, Spectrum, common, table
from ._subject import Start, Starts, subject

# The columns of method.csv that an Analysis also has as attributes.
PROPERTIES = (
    "name",
    "stages",
    "order",
    "embedded_order",
    "error_constant",
    "real_interval",
    "imaginary_interval",
    "a_stable",
    "l_stable",
)


def order(
    problem: Wigner | Problem | Path | None = None,
    methods: MethodLike | Sequence[MethodLike] = "default",
    *,
    initial: Start | None = None,
    budget: float | None = None,
    overrides: Overrides | None = None,
    out: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> Orders:
    """Measures each method's order of convergence, as `wigner order` does. The default problem is a small diode."""
    with Listener("wigner_testbed.order", threads, progress, out, force) as listener:
        given = subject(_native.Source.small_diode() if problem is None else problem, overrides, initial, listener)
        found = _native.order(given, given.entrants(methods), optional_number(budget, "budget"), listener)
    return Orders(**common(found), table=table(found, "order.csv"), convergence=table(found, "convergence.csv"))


def spectrum(
    problem: Wigner | Problem | Path = "recine",
    methods: MethodLike | Sequence[MethodLike] = "default",
    *,
    initial: Start | None = None,
    overrides: Overrides | None = None,
    out: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> Spectrum:
    """Finds the Jacobian's outer eigenvalues and the explicit methods' stable steps, as `wigner spectrum` does."""
    # A method's stability is found on a real test equation, whatever the problem is.
    entrants = [entrant(method) for method in listed(methods)]
    with Listener("wigner_testbed.spectrum", threads, progress, out, force) as listener:
        found = _native.spectrum(subject(problem, overrides, initial, listener), entrants, listener)
    values = table(found, "spectrum.csv")
    return Spectrum(
        **common(found),
        table=values,
        values=values["re"].to_numpy() + 1j * values["im"].to_numpy(),
        stability=table(found, "stability.csv"),
    )


def method(method: MethodLike, *, out: Path | None = None, force: bool = False) -> Analysis:
    """Analyses a built-in method, a method file or a Tableau from its coefficients, as `wigner method` does."""
    with Listener("wigner_testbed.method", None, False, out, force) as listener:
        return Analysis(**_analysis(_native.method(entrant(method), listener)))


def design(
    problem: Wigner | Problem | Path = "recine",
    *,
    order: int,
    stages: int,
    imex: bool = False,
    initial: Starts | None = None,
    accuracy: float | None = None,
    seed: int | None = None,
    attempts: int | None = None,
    rounds: int | None = None,
    name: str | None = None,
    overrides: Overrides | None = None,
    out: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> Design:
    """Designs a Runge-Kutta method for a problem, as `wigner design` does. The result can enter a race as it is."""
    counts = {"order": order, "stages": stages, "seed": seed, "attempts": attempts, "rounds": rounds}
    options = SimpleNamespace(
        **{key: optional_count(value, key) for key, value in counts.items()},
        imex=bool(imex),
        accuracy=optional_number(accuracy, "accuracy"),
        name=optional_text(name),
    )
    with Listener("wigner_testbed.design", threads, progress, out, force) as listener:
        found = _native.design(subject(problem, overrides, initial, listener, several=True), options, listener)
    return Design(**_analysis(found), runs=table(found, "design.csv"))


def _analysis(found: dict[str, Any]) -> dict[str, Any]:
    properties = {name: found["tables"]["method.csv"][name][0] for name in PROPERTIES}
    return {**common(found), **properties, "table": table(found, "method.csv"), "toml": found["toml"]}
