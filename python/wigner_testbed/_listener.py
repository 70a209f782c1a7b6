"""Takes the place of the terminal while the native half works."""

import os
import sys
import time
import warnings
from collections.abc import Mapping

import numpy as np

from ._options import optional_count

QUIET_S = 1.0
# A line is rewritten in place on a terminal or in a notebook. A log gets a new one now and then.
REDRAW_S, LOG_S = 0.2, 10.0
WIDTH = 78

Overrides = Mapping[str, object]
Path = str | os.PathLike[str]


class WignerWarning(UserWarning):
    """What the program `wigner` prints as a warning."""


class NoReferenceError(RuntimeError):
    """No solution could be found that is good enough to measure errors against."""


class Listener:
    """The context of one call: it shows the progress of long work on standard error, and passes on its warnings."""

    # After so many seconds, a call of the user's code that is stuck is given up.
    time_limit: float | None = None

    def __init__(
        self,
        command: str,
        threads: int | None = None,
        progress: bool = True,
        out: Path | None = None,
        force: bool = False,
    ) -> None:
        self.command, self.threads, self.out = command, optional_count(threads, "threads"), out
        self.force = bool(force)
        self._warnings: list[str] = []
        self._progress = progress and sys.stderr is not None
        self._in_place = self._progress and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._began = time.monotonic()
        self._due, self._drawn = QUIET_S, False

    def __enter__(self) -> "Listener":  # noqa: PYI034  # Self needs Python 3.11.
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            print("\r" + " " * WIDTH, end="\r", file=sys.stderr, flush=True)
        for text in self._warnings:
            warn(text)

    def warn(self, text: str) -> None:
        self._warnings.append(text)

    def show(self, share: float | None, activity: str) -> None:
        elapsed = time.monotonic() - self._began
        if not self._progress or elapsed < self._due or not activity:
            return
        self._due = elapsed + (REDRAW_S if self._in_place else LOG_S)
        line = f"{elapsed:.0f} s " + ("" if share is None else f"{share:.0%} ") + activity
        self._drawn = self._in_place
        text = "\r" + line[:WIDTH].ljust(WIDTH) if self._in_place else line + "\n"
        print(text, end="", file=sys.stderr, flush=True)


def warn(text: str) -> None:
    """Warns at the user's own line, however deep in this package the call is."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in (__package__, "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, WignerWarning, stacklevel=level)


def _word(value: object) -> str:
    """A value as `--set` takes it."""
    if isinstance(value, np.ndarray | np.generic):
        return _word(value.tolist())
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {_word(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_word, value)) + "]"
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


def assignments(overrides: Overrides | None) -> list[str]:
    """The words of `--set`. A table's keys may also be given as a mapping under its name."""
    if not isinstance(overrides, Mapping | None):
        raise TypeError(f"overrides must be a mapping such as {{'grid.nr': 4}}, not {type(overrides).__name__}")
    found: list[str] = []
    for key, value in (overrides or {}).items():
        if isinstance(value, Mapping):
            found += assignments({f"{key}.{inner}": item for inner, item in value.items()})
        else:
            found.append(f"{key}={_word(value)}")
    return found
