"""What the studies give."""

from __future__ import annotations

import base64
import html
import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._arrays import Array

if TYPE_CHECKING:
    from numpy.typing import NDArray
    from pandas import DataFrame


def common(found: dict[str, Any]) -> dict[str, Any]:
    """The fields that every Report has, from those of the native half."""
    return {key: found[key] for key in ("verdict", "text", "svg", "out")}


def table(found: dict[str, Any], name: str) -> DataFrame:
    """The table of the CSV file of this name. As when pandas reads that file, an empty cell is NaN."""
    import pandas

    columns = found["tables"][name].items()
    return pandas.DataFrame({key: [math.nan if cell is None else cell for cell in cells] for key, cells in columns})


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

    def _plots(self) -> list[str]:
        return [self.svg] if self.svg else []

    def _repr_html_(self) -> str:
        image = '<img alt="a plot" style="max-width:100%;vertical-align:top" src="data:image/svg+xml;base64,{}">'
        plots = "".join(image.format(base64.b64encode(svg.encode()).decode()) for svg in self._plots())
        return (
            f'<p style="white-space:pre-wrap"><strong>{html.escape(self.verdict)}</strong></p>'
            f"{plots}"
            f"<details><summary>Details</summary><pre>{html.escape(self.text)}</pre></details>"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Race(Report):
    """What `compare` found: `ranking.csv` and `timings.csv` as tables.

    `ranking_svg` is the picture of the ranking, and `svg` the error against time.
    `solve(problem, **winner)` repeats the winning run at the tightest accuracy. It is None if no method got there.
    """

    ranking: DataFrame
    timings: DataFrame
    winner: dict[str, Any] | None
    ranking_svg: str

    def _plots(self) -> list[str]:
        return [self.ranking_svg, self.svg]


@dataclass(frozen=True, repr=False, eq=False)
class Suite(Report):
    """What `suite` found: `suite.csv` as a table."""

    table: DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Scaling(Report):
    """What `scale` found: `scale.csv` as `table`, and `exponents.csv` and `timings.csv` as tables."""

    table: DataFrame
    exponents: DataFrame
    timings: DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Figures(Report):
    """What `report` drew: any `ranking.tex` as `tex`, and each file's bytes under its name, such as `scale.pdf`."""

    tex: str
    files: dict[str, bytes]


@dataclass(frozen=True, repr=False, eq=False)
class Diff(Report):
    """What `diff` found: `diff.csv` as a table, and what else differs between the races. It has no plot."""

    table: DataFrame
    differences: list[str]


@dataclass(frozen=True, repr=False, eq=False)
class SteadyState(Report):
    """What `steady` found: the current in A/cm² with its relative uncertainty, the state, and its files as tables.

    `toml` is the case on the grid of `y`. On the case's own grid the uncertainty is NaN.
    """

    y: Array
    current: float
    uncertainty: float
    status: str
    toml: str
    table: DataFrame
    profile: DataFrame
    admittance: DataFrame | None


@dataclass(frozen=True, repr=False, eq=False)
class Curve(Report):
    """What `sweep` found: `iv.csv` as a table, and the state of the last point with the case on its grid."""

    table: DataFrame
    y: Array
    toml: str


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


@dataclass(frozen=True, repr=False, eq=False)
class Design(Analysis):
    """What `design` found: the new method's Analysis, and `design.csv`, its run from each start, as `runs`."""

    runs: DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Orders(Report):
    """What `order` found: `order.csv` as `table`, and the error of each run in `convergence`."""

    table: DataFrame
    convergence: DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Spectrum(Report):
    """What `spectrum` found: the outer eigenvalues as `table` and as complex `values`, and `stability.csv`."""

    table: DataFrame
    values: NDArray[Any]
    stability: DataFrame
