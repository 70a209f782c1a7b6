"""Whatever can enter a race: names, files, tableaux as arrays, and methods in Python."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from ._listener import Path
from ._outsider import Outsider
from ._results import Analysis
from ._solver import Solver
from ._stepper import Stepper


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


MethodLike = Path | Tableau | Mapping[str, Any] | tuple[Any, ...] | Analysis | Solver | Stepper | type
Entrant = str | tuple[str, str] | Outsider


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


def tableau_text(method: object) -> str | None:
    """The method file of a Tableau, of a mapping with a file's keys, or of the tuple (a, b) or (a, b, b_embedded)."""
    if isinstance(method, Tableau):
        return method.to_toml()
    if isinstance(method, Analysis):
        return method.toml
    if isinstance(method, Mapping):
        return _table({"name": "my-tableau", **method})
    if is_arrays(method) and isinstance(method, tuple):
        return Tableau(*method).to_toml()
    return None


def is_arrays(value: object) -> bool:
    return isinstance(value, tuple) and len(value) in (2, 3) and isinstance(value[0], list | np.ndarray)


def entrant(method: object, is_complex: bool = False) -> Entrant:
    if isinstance(method, str | os.PathLike):
        return str(os.fspath(method))
    if isinstance(method, type | Solver):
        return (Solver(method) if isinstance(method, type) else method)._outsider(is_complex)
    if isinstance(method, Stepper):
        return method._outsider(is_complex)
    if (text := tableau_text(method)) is None:
        raise TypeError(
            "a method is a name, a file, a Tableau, a Stepper, a Solver or a subclass of OdeSolver, "
            f"not {type(method).__name__}"
        )
    return "the tableau", text


def listed(methods: object) -> list[object]:
    """One method or several. The native half cuts a text of names at its commas."""
    return list(methods) if isinstance(methods, list | tuple) and not is_arrays(methods) else [methods]
