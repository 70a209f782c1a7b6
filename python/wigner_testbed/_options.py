"""Keywords as the plain numbers that the native half takes. Their ranges are checked there."""

from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np


def numbers(value: object, name: str) -> list[float]:
    """None, one number or several. Text such as "1e-3" counts as a number."""
    found = []
    for item in [] if value is None else np.ravel(np.array(value, dtype=object)):
        try:
            if isinstance(item, bool | complex):
                raise TypeError
            found.append(float(item))
        except (TypeError, ValueError):
            raise ValueError(f"{name} must be a number, not {item!r}") from None
    return found


def optional_number(value: object, name: str) -> float | None:
    if value is None or isinstance(value, float):
        return value
    if len(found := numbers(value, name)) != 1:
        raise ValueError(f"{name} takes one value, not {len(found)}")
    return found[0]


def optional_count(value: Any, name: str) -> int | None:
    found = optional_number(value, name)
    if found is not None and not (found.is_integer() and 0 <= found < 2**63):
        raise ValueError(f"{name} must be a whole number that is not negative, not {value}")
    return None if found is None else int(found)


def optional_text(value: object) -> str | None:
    return None if value is None else str(value)


class Rules(TypedDict, total=False):
    """The rules of a race. Each is the flag of `wigner compare` that has its name, with the same default."""

    accuracy: float | Sequence[float]
    by: str
    measure: str
    tol: float | Sequence[float] | None
    dt: float | Sequence[float] | None
    repeat: int | None
    budget: float | None
    time_limit: float | None
    preconditioner: str
    linear_solver: str
    whole_ladder: bool


def flags(rules: Rules) -> list[str]:
    """The rules as the words of a command line."""
    words = []
    for name, value in rules.items():
        kind, flag = Rules.__annotations__.get(name), "--" + name.replace("_", "-")
        if kind is None:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
        if kind is bool:
            words += [flag] if value else []
        elif kind is str:
            words += [] if value is None else [f"{flag}={value}"]
        elif found := numbers(value, name):
            words.append(f"{flag}={','.join(map(repr, found))}")
        elif name == "accuracy" and value is not None:
            raise ValueError("accuracy needs at least one value")
    return words
