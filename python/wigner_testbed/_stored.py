"""What can be done with the folder of a finished race, without running anything."""

from collections.abc import Sequence

from . import _native
from ._listener import Listener, Path
from ._results import Diff, Figures, common, table


def diff(old: Path, new: Path, *, check: bool = False, out: Path | None = None, force: bool = False) -> Diff:
    """Compares the folders of two races, and tells real changes from noise, as `wigner diff` does.

    With `check`, it raises RuntimeError if a row got worse or is gone.
    """
    with Listener("wigner_testbed.diff", None, False, out, force) as listener:
        found = _native.diff(old, new, bool(check), listener)
    return Diff(**common(found), table=table(found, "diff.csv"), differences=found["differences"])


def report(
    folder: Path,
    methods: str | Sequence[str] = (),
    *,
    initial: str | Sequence[str] = (),
    title: str | None = None,
    width: float | None = None,
    trials: bool = False,
    overlay: Path | None = None,
    out: Path | None = None,
    force: bool = False,
) -> Figures:
    """Draws a stored result again as SVG and PDF, and a ranking as a LaTeX table, as `wigner report` does.

    `methods` are names or families, which are then ranked among themselves. `width` is in inches. With `trials`, a
    race's plots show every run of its search. `overlay` is the `iv.csv` of another sweep, to draw behind a sweep's
    curve. The files are kept if `out` names a folder.
    """
    look = (title, width, bool(trials), overlay)
    with Listener("wigner_testbed.report", None, False, out, force) as listener:
        found = _native.redraw(folder, _words(methods), _words(initial), look, listener)
    return Figures(**common(found), tex=found["files"].get("ranking.tex", b"").decode(), files=found["files"])


def _words(given: str | Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else [] if given is None else list(given)
