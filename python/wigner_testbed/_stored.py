"""What can be done with the folder of a finished race, without running anything."""

from . import _native
from ._listener import Listener, Path
from ._results import Diff, common, table


def diff(old: Path, new: Path, *, check: bool = False, out: Path | None = None) -> Diff:
    """Compares the folders of two races, and tells real changes from noise, as `wigner diff` does.

    With `check`, it raises RuntimeError if something got worse.
    """
    with Listener("wigner_testbed.diff", None, False, out) as listener:
        found = _native.diff(old, new, bool(check), listener)
    return Diff(**common(found), table=table(found, "diff.csv"), differences=found["differences"])
