"""SciPy's `solve_ivp`, on our methods."""

import math
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _events, _native
from ._arrays import Array, Space, number, real
from ._listener import Listener
from ._methods import MethodLike
from ._options import optional_number
from ._problem import Problem
from ._solve import DenseSolution, Outputs
from ._solver import Solver
from ._subject import Subject

LEAST_RTOL = 100 * float(np.finfo(float).eps)
# An endless span ends after so many units of time, or after nearly the most steps that a run may take.
ENDLESS, MOST_STEPS = 1e15, 0.99e8
# Programs compare a result's message with these, which are SciPy's.
MESSAGES = ("The solver successfully reached the end of the integration interval.", "A termination event occurred.")
NO_TIMES = np.empty(0)


class OdeResult(dict[str, Any]):
    """What `solve_ivp` found, under SciPy's names, as keys and as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __dir__(self) -> list[str]:
        return list(self)


class Silent(Listener):
    """Passes on only the warning of a wrong Jacobian."""

    def warn(self, text: str) -> None:
        if text.startswith("jac"):
            super().warn(text)


def solve_ivp(
    fun: Callable[..., ArrayLike],
    t_span: Any,
    y0: ArrayLike,
    method: MethodLike = "RK45",
    t_eval: ArrayLike | None = None,
    dense_output: bool = False,
    events: Any = None,
    vectorized: bool = False,
    args: Any = None,
    *,
    rtol: ArrayLike | None = None,
    atol: ArrayLike | None = None,
    first_step: float | None = None,
    max_step: float = math.inf,
    jac: Any = None,
    jac_sparsity: Any = None,
    tol: float | None = None,
    dt: float | None = None,
    scale: ArrayLike | None = None,
    linear_solver: str | None = None,
    preconditioner: str | None = None,
    **options: Any,
) -> OdeResult:
    """Solves y′ = fun(t, y), with the arguments and the result of `scipy.integrate.solve_ivp`.

    `method` is any of ours, or one of SciPy's names for our nearest. `rtol` and `atol` are 1e-3 and 1e-6 by default,
    and the smallest of several `rtol` holds for all components. `events` may also be Events, which can reset the state.
    The keywords from `tol` on are those of `solve`, so that `**race.winner` repeats a race's winning run.
    """
    t_start, t_end = map(float, t_span)
    if not np.isfinite(start := _start(y0)).all():
        raise ValueError("All components of the initial state `y0` must be finite.")
    times = NO_TIMES if t_eval is None else _output_times(t_eval, t_start, t_end)
    if first_step is not None and not 0 < first_step <= abs(t_end - t_start):
        raise ValueError(f"`first_step` must be positive and within the span, not {first_step}")
    if t_start == t_end or not start.size:
        return _unchanged(t_start, t_end, start, None if t_eval is None else times, dense_output, events)
    if math.isinf(t_end):
        length = min(ENDLESS * max(1, abs(t_start)), MOST_STEPS * max_step)
        t_end = t_start + math.copysign(max(length, abs(times - t_start).max(initial=0)), t_end)
    # With these two, LSODA's `jac` gives packed bands. We find the bands ourselves.
    if (options.pop("lband", None), options.pop("uband", None)) != (None, None):
        jac = None
    method = _method(method, options, first_step)

    has_atol = dt is None and (tol is None or atol is not None)
    # No scale counts beside `atol`, so none is searched for.
    of_run, scale = (None, 1.0) if has_atol else (None, scale) if scale is None or np.ndim(scale) else (scale, None)
    slope = _of_columns(fun) if vectorized else fun
    stated = {"jac": jac, "jac_sparsity": jac_sparsity if jac is None else None, "scale": scale, "events": events}
    problem = Problem("", slope, (t_start, t_end), start, args=args, max_step=max_step, **stated)
    space, absolute = problem._space, None
    if has_atol:
        tol, absolute = _tolerances(tol if rtol is None else rtol, atol, space)
    with Silent("", None, False) as listener:
        given = Subject(problem._native, space, [("y0", problem.y0.view(np.float64))])
        integration = given.integration(method, tol, dt, preconditioner, linear_solver)
        integration.scale = optional_number(of_run, "scale")
        outputs = Outputs(times, t_eval is None, bool(dense_output))
        found = _native.solve(given, integration, outputs, None, first_step, absolute, listener)

    status = -1 if found["status"] != "ok" else int(found["is_terminated"])
    if status < 0 and found["exception"] is not None:
        raise found["exception"]
    t, states = found["path"] if t_eval is None else (times[: found["reached"]].copy(), found["states"])
    hits = [(at, space.stacked(y, len(at)) if len(at) else NO_TIMES) for at, y in found["events"]]
    sol = found["sol"]
    return OdeResult(
        message=found["message"] if status < 0 else MESSAGES[status],
        success=status >= 0,
        status=status,
        t=t if len(t) else [],
        y=space.stacked(states[: len(t) * space.size], len(t)).T if len(t) else [],
        sol=sol and DenseSolution(sol.times(), sol, space),
        t_events=None if events is None else [at for at, _ in hits],
        y_events=None if events is None else [y for _, y in hits],
        nfev=found["rhs_evals"],
        njev=found["jacobians"] if jac is None or callable(jac) else 0,
        nlu=found["factorisations"],
    )


def _start(y0: ArrayLike) -> NDArray[Any]:
    start = np.asarray(y0)
    if start.ndim != 1:
        raise ValueError(f"`y0` must be 1-dimensional, not of the shape {start.shape}")
    return start if start.dtype.kind == "c" else real(start, "y0")


def _output_times(t_eval: ArrayLike, t_start: float, t_end: float) -> Array:
    times = real(t_eval, "t_eval")
    if times.ndim != 1:
        raise ValueError(f"`t_eval` must be 1-dimensional, not of the shape {times.shape}")
    ordered = times if t_end >= t_start else times[::-1]
    if len(times) and not min(t_start, t_end) <= times.min() <= times.max() <= max(t_start, t_end):
        raise ValueError("the times in `t_eval` are not within `t_span`")
    if t_start != t_end and not (ordered[1:] > ordered[:-1]).all():
        raise ValueError("the times in `t_eval` are not properly sorted: they must go the way of `t_span`")
    return times


def _tolerances(rtol: ArrayLike | None, atol: ArrayLike | None, space: Space) -> tuple[float, Array]:
    relative = 1e-3 if rtol is None else rtol if isinstance(rtol, float) else number(real(rtol, "rtol").min(), "rtol")
    if relative < LEAST_RTOL:
        warnings.warn(f"At least one element of `rtol` is below {LEAST_RTOL:.1e}, which takes its place", stacklevel=3)
    absolute = real(1e-6 if atol is None else atol, "atol")
    if absolute.shape not in ((), space.shape):
        raise ValueError(f"`atol` has the shape {absolute.shape}, but must be one number or have {space.shape}")
    each = np.repeat(absolute, 2) if space.is_complex and absolute.ndim else absolute.reshape(-1)
    return min(max(relative, LEAST_RTOL), 1.0), each


def _method(method: MethodLike, options: dict[str, Any], first_step: float | None) -> MethodLike:
    """SciPy's own classes stand for their names. Any other solver gets the options that we do not know."""
    if isinstance(method, type) and not method.__module__.startswith("scipy."):
        return Solver(method, **(options if first_step is None else {**options, "first_step": first_step}))
    if options:
        warnings.warn(f"These arguments have no effect: {', '.join(options)}", stacklevel=3)
    return method.__name__ if isinstance(method, type) else method


def _of_columns(fun: Callable[..., ArrayLike]) -> Callable[..., ArrayLike]:
    return lambda t, y, *args: np.ravel(fun(t, y[:, None], *args))


def _unchanged(
    t_start: float, t_end: float, start: NDArray[Any], times: Array | None, dense_output: bool, events: Any
) -> OdeResult:
    """The result over an empty span, or of a system without components."""
    span, space = np.array([t_start, t_end]), Space.of(start)
    constant = SimpleNamespace(at=lambda times: np.tile(start, len(times)).view(np.float64))
    sol, t = DenseSolution(span, constant, space), span if times is None else times
    none = None if events is None else [NO_TIMES for _ in _events.listed(events)]
    found = {"t": t, "y": sol(t), "sol": sol if dense_output else None, "t_events": none, "y_events": none}
    return OdeResult(message=MESSAGES[0], success=True, status=0, **found, nfev=0, njev=0, nlu=0)
