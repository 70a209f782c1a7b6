"""The studies that only a diode has."""

from types import SimpleNamespace

from . import _native
from ._diode import Wigner
from ._listener import Listener, Overrides, Path, warn
from ._methods import MethodLike
from ._options import optional_number
from ._results import Convergence, Curve, SteadyState, common, table
from ._subject import Start, subject


def steady(
    case: Wigner | Path = "recine",
    overrides: Overrides | None = None,
    *,
    initial: Start | None = None,
    method: MethodLike | None = None,
    tol: float | None = None,
    dt: float | None = None,
    preconditioner: str | None = None,
    out: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> SteadyState:
    """Finds one steady state of a device, as `wigner steady` does. `initial` is the start: a state or a .npy file."""
    with Listener("wigner_testbed.steady", threads, progress, out, force) as listener:
        diode = subject(case, overrides, initial, listener)
        found = _native.steady(diode, diode.integration(method, tol, dt, preconditioner), listener)
    return SteadyState(
        **common(found),
        y=diode.space.shaped(found["y"]),
        current=found["current"],
        table=table(found, "steady.csv"),
        profile=table(found, "profile.csv"),
    )


def sweep(
    case: Wigner | Path = "recine",
    overrides: Overrides | None = None,
    *,
    to: float,
    step: float,
    reverse: bool = False,
    hold: float | None = None,
    draft: float | None = None,
    method: MethodLike | None = None,
    tol: float | None = None,
    dt: float | None = None,
    preconditioner: str | None = None,
    overlay: Path | None = None,
    resume: bool = False,
    out: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> Curve:
    """Traces a current-voltage curve from the case's bias to `to` volts, as `wigner sweep` does."""
    given = {"to": to, "step": step, "hold": hold, "draft": draft}
    numbers = {key: optional_number(value, key) for key, value in given.items()}
    biases = SimpleNamespace(**numbers, reverse=bool(reverse))
    with Listener("wigner_testbed.sweep", threads, progress, out, force) as listener:
        diode = subject(case, overrides, None, listener)
        integration = diode.integration(method, tol, dt, preconditioner)
        found = _native.sweep(diode, biases, integration, overlay, bool(resume), listener)
    return Curve(**common(found), table=table(found, "iv.csv"), y=diode.space.shaped(found["y"]))


def converge(
    case: Wigner | Path = "recine",
    overrides: Overrides | None = None,
    *,
    accuracy: float | None = None,
    budget: float | None = None,
    out: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> Convergence:
    """Refines the grid until the steady current is known to the accuracy, as `wigner converge` does.

    If the budget or the memory runs out first, it warns and gives what it has.
    """
    limits = optional_number(accuracy, "accuracy"), optional_number(budget, "budget")
    with Listener("wigner_testbed.converge", threads, progress, out, force) as listener:
        found = _native.converge(subject(case, overrides, None, listener), *limits, listener)
    if found["shortfall"]:
        warn(found["shortfall"])
    answer = {key: found[key] for key in ("status", "current", "uncertainty", "toml")}
    return Convergence(**common(found), **answer, table=table(found, "converge.csv"))
