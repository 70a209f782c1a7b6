"""Whatever can enter a race: names, files, tableaux as arrays, and SciPy's kind of solver."""

import inspect
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from ._arrays import Array, real
from ._listener import Path

# A dense Jacobian of more unknowns than this takes too long to form and to factorise.
MOST_DENSE = 2000


@dataclass(frozen=True)
class Tableau:
    """A Butcher tableau, with the keys of a method file. A coefficient is a number, a Fraction or text such as "1/3".

    `stiff` makes it an IMEX pair: a mapping with that half's `a`, and optionally its `b` and `b_embedded`.
    """

    a: Any
    b: Any
    b_embedded: Any = None
    name: str = field(default="my-tableau", kw_only=True)
    c: Any = field(default=None, kw_only=True)
    order: int | None = field(default=None, kw_only=True)
    stiff: Mapping[str, Any] | None = field(default=None, kw_only=True)

    def to_toml(self) -> str:
        """The tableau as a method file."""
        return _table(vars(self))


MethodLike = Path | Tableau | Mapping[str, Any] | tuple[Any, ...] | type


def _table(keys: Mapping[str, Any]) -> str:
    return "".join(f"{key} = {_value(value)}\n" for key, value in keys.items() if value is not None)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {_value(item)}" for key, item in value.items() if item is not None) + "}"
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return _value(value[()])
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(map(_value, np.asarray(value) if isinstance(value, np.matrix) else value)) + "]"
    if np.iscomplexobj(value):
        raise TypeError("a tableau's coefficients must be real, not complex")
    # A float32 keeps its few digits, which tell the analysis how far to trust it.
    exact = isinstance(value, str | int | Fraction | np.number) or getattr(value, "is_Rational", False)
    return json.dumps(str(value if exact else float(value)), ensure_ascii=False)


@dataclass(frozen=True)
class Outsider:
    """A subclass of SciPy's OdeSolver, as the native half takes it."""

    name: str
    explicit: bool
    refusal: str | None
    begin: Callable[..., "Stepper"]


Entrant = str | tuple[str, str] | Outsider


class Stepper:
    """One run of an outside solver. Each call gives a time and a state, or says why the solver failed."""

    def __init__(self, solver: Any) -> None:
        self._solver = solver

    def advance(self) -> tuple[float, Array] | str:
        if self._solver.status != "running":
            return "the solver ended early"
        # A trial step may overflow, and the race reports a divergence itself.
        with np.errstate(all="ignore"):
            message = self._solver.step()
        if self._solver.status == "failed":
            return str(message)
        return float(self._solver.t), real(self._solver.y, "the solver's state").reshape(-1)

    def interpolate(self, t: float) -> tuple[float, Array] | str:
        try:
            return t, real(self._solver.dense_output()(t), "the solver's dense output").reshape(-1)
        except NotImplementedError:
            return "the solver has no dense output"


def _outsider(solver: type, size: int, is_diode: bool) -> Outsider:
    from scipy import integrate

    if not issubclass(solver, integrate.OdeSolver):
        raise TypeError(f"{solver.__name__} is not a subclass of scipy.integrate.OdeSolver")
    parameters = inspect.signature(solver).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    dense = issubclass(solver, integrate.BDF | integrate.Radau | integrate.LSODA) or "jac" in parameters
    refusal = f"it needs a dense Jacobian of {size} × {size}, and this problem offers only products with a vector"

    def begin(fun: Callable[..., Array], t0: float, y0: Array, t_end: float, rtol: float, atol: float) -> Stepper:
        tolerances = {"rtol": max(rtol, 2.3e-14), "atol": atol}
        taken = {name: value for name, value in tolerances.items() if takes_any or name in parameters}
        with np.errstate(all="ignore"):
            return Stepper(solver(lambda t, y: fun(t, real(y, "y").reshape(-1)), t0, y0, t_end, **taken))

    return Outsider(solver.__name__, not dense, refusal if dense and (is_diode or size > MOST_DENSE) else None, begin)


def tableau_text(method: object) -> str | None:
    """The method file of a Tableau, of a mapping with a file's keys, or of the tuple (a, b) or (a, b, b_embedded)."""
    if isinstance(method, Tableau):
        return method.to_toml()
    if isinstance(method, Mapping):
        return _table({"name": "my-tableau", **method})
    if is_arrays(method) and isinstance(method, tuple):
        return Tableau(*method).to_toml()
    return None


def is_arrays(value: object) -> bool:
    return isinstance(value, tuple) and len(value) in (2, 3) and isinstance(value[0], list | np.ndarray)


def entrant(method: object, size: int, is_diode: bool) -> Entrant:
    if isinstance(method, str | os.PathLike):
        return str(os.fspath(method))
    if isinstance(method, type):
        return _outsider(method, size, is_diode)
    if (text := tableau_text(method)) is None:
        raise TypeError(
            f"a method is a name, a file, a Tableau or a subclass of OdeSolver, not {type(method).__name__}"
        )
    return "the tableau", text
