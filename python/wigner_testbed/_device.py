"""The studies that only a diode has."""

from types import SimpleNamespace

from numpy.typing import ArrayLike

from . import _native
from ._diode import Wigner
from ._listener import Listener, Overrides, Path, warn
from ._methods import MethodLike
from ._options import numbers, optional_number, optional_text
from ._results import Convergence, Curve, SteadyState, common, table
from ._subject import Start, subject

DEFAULT_DIODE = "recine-scattering"


def _grid(choice: object, accuracy: object, budget: object) -> SimpleNamespace:
    limits = {"accuracy": optional_number(accuracy, "accuracy"), "budget": optional_number(budget, "budget")}
    return SimpleNamespace(choice=optional_text(choice), **limits)


def steady(
    case: Wigner | Path = DEFAULT_DIODE,
    overrides: Overrides | None = None,
    *,
    grid: str | None = None,
    accuracy: float | None = None,
    budget: float | None = None,
    initial: Start | None = None,
    admittance: ArrayLike | None = None,
    method: MethodLike | None = None,
    tol: float | None = None,
    dt: float | None = None,
    preconditioner: str | None = None,
    out: Path | None = None,
    force: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> SteadyState:
    """Finds a device's current at one bias, and whether its steady state is stable, as `wigner steady` does.

    `grid` is "converged" or "case". A start in `initial`, which is a state or a .npy file, means "case", and so does an
    override of a key of the grid. `admittance` takes frequencies in THz. If the budget or the memory does not allow the
    accuracy, it warns and gives what it has.
    """
    solved_on, frequencies = _grid(grid, accuracy, budget), numbers(admittance, "admittance")
    with Listener("wigner_testbed.steady", threads, progress, out, force) as listener:
        diode = subject(case, overrides, initial, listener)
        integration = diode.integration(method, tol, dt, preconditioner)
        found = _native.steady(diode, solved_on, integration, frequencies, listener)
    if found["shortfall"]:
        warn(found["shortfall"])
    return SteadyState(
        **common(found),
        **{key: found[key] for key in ("current", "uncertainty", "status", "toml")},
        y=found["y"].reshape(found["shape"]),
        table=table(found, "steady.csv"),
        profile=table(found, "profile.csv"),
        admittance=table(found, "admittance.csv") if "admittance.csv" in found["tables"] else None,
    )


def sweep(
    case: Wigner | Path = DEFAULT_DIODE,
    overrides: Overrides | None = None,
    *,
    to: float,
    step: float,
    reverse: bool = False,
    hold: float | None = None,
    draft: float | None = None,
    grid: str | None = None,
    accuracy: float | None = None,
    budget: float | None = None,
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
    """Traces a current-voltage curve from the case's bias to `to` volts, as `wigner sweep` does.

    `grid`, `accuracy` and `budget` are those of `steady`.
    """
    given = {"to": to, "step": step, "hold": hold, "draft": draft}
    values = {key: optional_number(value, key) for key, value in given.items()}
    biases = SimpleNamespace(**values, reverse=bool(reverse))
    with Listener("wigner_testbed.sweep", threads, progress, out, force) as listener:
        diode = subject(case, overrides, None, listener)
        integration = diode.integration(method, tol, dt, preconditioner)
        found = _native.sweep(
            diode, biases, _grid(grid, accuracy, budget), integration, overlay, bool(resume), listener
        )
    return Curve(
        **common(found), table=table(found, "iv.csv"), y=found["y"].reshape(found["shape"]), toml=found["toml"]
    )


def converge(
    case: Wigner | Path = DEFAULT_DIODE,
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
