"""Conditions on the state that are recorded, end a run or reset the state."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ._arrays import Space, number, real
from ._callbacks import Callback, of_state

# The function, the sign of the crossings that count, the event that ends the run or else 0, and the reset.
Stated = tuple[Callback, float, int, Callback | None]


@dataclass(frozen=True)
class Event:
    """Happens where `function(t, y)` crosses zero.

    direction: positive for rising crossings only, negative for falling ones, and 0 for both.
    terminal: True to end the run at the first, or the number of the one that ends it.
    reset: `(t, y)` ↦ the state from which the run goes on.

    Each of the two functions gets the problem's `args` too, if it takes them.
    """

    function: Callable[..., float]
    direction: float = 0
    terminal: bool | int = False
    reset: Callable[..., ArrayLike] | None = None

    def __call__(self, t: float, y: Any, *args: Any) -> float:
        return self.function(t, y, *_taken(self.function, args))


def _taken(function: Callable[..., Any], args: tuple[Any, ...]) -> tuple[Any, ...]:
    try:
        return args if args and inspect.signature(function).bind(None, None, *args) else ()
    except TypeError:
        return ()


def listed(events: Any) -> list[Any]:
    """One event or several."""
    return [] if events is None else [events] if callable(events) else list(events)


def stated(event: Any, place: int, space: Space, args: tuple[Any, ...]) -> Stated:
    """From an Event, or from a function with SciPy's attributes."""
    name, terminal = f"event {place}", getattr(event, "terminal", None) or 0
    if not callable(function := event.function if isinstance(event, Event) else event):
        raise TypeError(f"{name} must be an Event or a function (t, y), not {type(function).__name__}")
    if not (0 <= terminal < 2**63 and int(terminal) == terminal):
        raise ValueError(f"The `terminal` attribute of {name} must be True, False or a count, not {terminal}")

    def convert(result: object) -> float:
        return number(real(result, f"the result of {name}").squeeze(), f"the result of {name}")

    is_own, reset = isinstance(event, Event), None
    if is_own and event.reset is not None:
        reset = of_state(f"the reset of {name}", event.reset, space, _taken(event.reset, args))
    value = Callback(name, function, space, convert, _taken(function, args) if is_own else args)
    return value, number(getattr(event, "direction", 0), f"the direction of {name}"), int(terminal), reset
