"""Keywords as the plain numbers that the native half takes. Their ranges are checked there."""

from types import SimpleNamespace
from typing import Any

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
    found = numbers(value, name)
    if value is not None and len(found) != 1:
        raise ValueError(f"{name} takes one value, not {len(found)}")
    return found[0] if found else None


def optional_count(value: Any, name: str) -> int | None:
    found = optional_number(value, name)
    if found is not None and not (found.is_integer() and 0 <= found < 2**63):
        raise ValueError(f"{name} must be a whole number that is not negative, not {value}")
    return None if found is None else int(found)


def optional_text(value: object) -> str | None:
    return None if value is None else str(value)


def rules(
    accuracy: object,
    by: object,
    measure: object,
    tol: object,
    dt: object,
    repeat: object,
    budget: object,
    preconditioner: object,
    linear_solver: object,
    time_limit: object = None,
    whole_ladder: object = False,
) -> SimpleNamespace:
    """The rules of a race."""
    accuracies = numbers(accuracy, "accuracy")
    if accuracy is not None and not accuracies:
        raise ValueError("accuracy needs at least one value")
    return SimpleNamespace(
        accuracy=accuracies,
        by=optional_text(by),
        measure=optional_text(measure),
        tol=numbers(tol, "tol"),
        dt=numbers(dt, "dt"),
        repeat=optional_count(repeat, "repeat"),
        budget=optional_number(budget, "budget"),
        time_limit=optional_number(time_limit, "time_limit"),
        preconditioner=optional_text(preconditioner),
        linear_solver=optional_text(linear_solver),
        whole_ladder=bool(whole_ladder),
    )
