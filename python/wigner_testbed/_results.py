"""What the studies give, read back from the files that the program writes."""

from __future__ import annotations

import base64
import contextlib
import html
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _listener
from ._arrays import Array

if TYPE_CHECKING:
    from pandas import DataFrame

TEXT_COLUMNS = ("case", "initial", "method", "name", "problem")


@contextlib.contextmanager
def folder(out: _listener.Path | None) -> Iterator[Path]:
    """The folder `out`, or else one that lasts until the results have been read."""
    if out is not None:
        yield Path(out)
        return
    with tempfile.TemporaryDirectory(prefix="wigner-") as scratch:
        yield Path(scratch)


def table(path: Path) -> DataFrame:
    """A CSV file, with every digit. A name stays text, even `1` or `NA`."""
    import pandas

    # From 3.1 on, pandas is exact by itself and deprecates the option.
    is_exact = tuple(map(int, pandas.__version__.split(".")[:2])) >= (3, 1)
    frame = pandas.read_csv(
        path,
        dtype=dict.fromkeys(TEXT_COLUMNS, str),
        keep_default_na=False,
        na_values=[""],
        **({} if is_exact else {"float_precision": "round_trip"}),
    )
    # The apostrophe that keeps a spreadsheet from running a name is no part of it.
    for column in set(TEXT_COLUMNS) & set(frame.columns):
        frame[column] = frame[column].str.replace(r"^'(?=\s*[=+@-])", "", regex=True)
    return frame


@dataclass(frozen=True, repr=False, eq=False)
class Report:
    """A study's answer. It prints as the command does, and a notebook shows its verdict and its plot."""

    verdict: str
    text: str
    svg: str
    out: Path | None

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        picture = base64.b64encode(self.svg.encode()).decode()
        return (
            f'<p style="white-space:pre-wrap"><strong>{html.escape(self.verdict)}</strong></p>'
            f'<img alt="the plot of the result" style="max-width:100%" src="data:image/svg+xml;base64,{picture}">'
            f"<details><summary>Details</summary><pre>{html.escape(self.text)}</pre></details>"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Race(Report):
    """What `compare` found: `ranking.csv` and `timings.csv` as tables."""

    ranking: DataFrame
    timings: DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Suite(Report):
    """What `suite` found: `suite.csv` as a table."""

    table: DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class SteadyState(Report):
    """What `steady` found: the state, its current in A/cm², and `steady.csv` and `profile.csv` as tables."""

    y: Array
    current: float
    table: DataFrame
    profile: DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Curve(Report):
    """What `sweep` found: `iv.csv` as a table, and the state of the last point."""

    table: DataFrame
    y: Array


@dataclass(frozen=True, repr=False, eq=False)
class Convergence(Report):
    """What `converge` found: the current in A/cm², its relative uncertainty, `converge.csv` and `converged.toml`."""

    status: str
    current: float
    uncertainty: float
    table: DataFrame
    toml: str


@dataclass(frozen=True, repr=False, eq=False)
class Analysis(Report):
    """What `method` found: `method.csv` as a table and as attributes, and the method as a file to edit."""

    table: DataFrame
    toml: str
    name: str
    stages: int
    order: int
    embedded_order: int | None
    error_constant: float
    real_interval: float
    imaginary_interval: float
    a_stable: bool
    l_stable: bool


@dataclass(frozen=True, eq=False)
class Solution:
    """One run. `y` is the state at `t`, which is the end time if `status` is `ok`; otherwise `message` says why not.

    `states` has one state for each of `times`, in front of the state's own axes. One that was not reached is NaN.
    """

    method: str
    status: str
    message: str
    t: float
    y: Array = field(repr=False)
    times: Array = field(repr=False)
    states: Array = field(repr=False)
    steps: int
    rejected: int
    rhs_evals: int
    jac_vecs: int
    part_solves: int
    linear_iters: int
    wall_s: float


def report(where: Path, out: object, text: str, verdict: str, plot: str) -> dict[str, Any]:
    """The fields that every Report has."""
    svg = (where / plot).read_text(encoding="utf-8") if (where / plot).exists() else ""
    return {"verdict": verdict, "text": text, "svg": svg, "out": None if out is None else where}
