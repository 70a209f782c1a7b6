"""A method in Python, as the native half takes it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

FAMILIES = ("explicit", "imex", "implicit", "split")


@dataclass(frozen=True)
class Outsider:
    """`begin` starts one run. A function of fixed steps has an `order`, and a solver has none."""

    name: str
    family: str
    order: int | None
    begin: Callable[..., Any]
