"""The commands that need nothing of Python: each is run as the program runs it, and its files are read back."""

import contextlib
import math
import os
import pathlib
import shlex
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import real, state
from ._diode import Wigner
from ._listener import Listener, Overrides, Path, assignments, warn, word
from ._methods import MethodLike, tableau_text
from ._race import listed
from ._results import Analysis, Convergence, Curve, SteadyState, Suite, folder, report, table


@dataclass
class _Command:
    name: str
    out: Path | None
    where: pathlib.Path
    scratch: pathlib.Path
    listener: Listener

    def case(self, case: Wigner | Path) -> str:
        if not isinstance(case, Wigner):
            return word(case)
        self.listener.inputs.append(case._file)
        path = self.scratch / f"{case.name}.toml"
        path.write_text(case.toml, encoding="utf-8")
        return str(path)

    def method(self, method: object) -> str | None:
        if method is None or isinstance(method, str | os.PathLike):
            return None if method is None else word(method)
        if (text := tableau_text(method)) is None:
            raise TypeError(f"{self.name} takes a method's name, a method file or a Tableau, not {method!r}")
        path = pathlib.Path(tempfile.mkdtemp(dir=self.scratch), "tableau.toml")
        path.write_text(text, encoding="utf-8")
        return str(path)

    def run(self, subject: str | None, overrides: Overrides | None = None, **flags: object) -> None:
        words = [self.name, f"--out={self.where}", *(f"--set={text}" for text in assignments(overrides))]
        for name, value in flags.items():
            if value is not None and value is not False:
                words.append(f"--{name}" + ("" if value is True else f"={word(value)}"))
        words += [] if subject is None else ["--", subject]
        self.listener.command = shlex.join(["wigner", *words])
        _native.command(words, self.listener)

    def report(self, verdict: str, plot: str) -> dict[str, Any]:
        return report(self.where, self.out, self.text(), verdict, plot)

    def text(self) -> str:
        return "\n".join(self.listener.lines)


@contextlib.contextmanager
def _command(name: str, out: Path | None, threads: int | None, progress: bool) -> Iterator[_Command]:
    with Listener(name, threads, progress) as listener, folder(out) as where, folder(None) as scratch:
        yield _Command(name, out, where, scratch, listener)


def steady(
    case: Wigner | Path = "recine",
    overrides: Overrides | None = None,
    *,
    initial: Path | ArrayLike | None = None,
    method: MethodLike | None = None,
    tol: float | None = None,
    dt: float | None = None,
    preconditioner: str | None = None,
    out: Path | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> SteadyState:
    """Finds one steady state of a device, as `wigner steady` does. `initial` is a state or a .npy file to start from."""
    with _command("steady", out, threads, progress) as command:
        source = command.case(case)
        if initial is not None and not isinstance(initial, str | os.PathLike):
            shape = tuple(_native.Source(source, assignments(overrides), Listener("", progress=False)).shape())
            np.save(command.scratch / "initial.npy", state(real(initial, "initial"), shape, "initial").reshape(shape))
            initial = command.scratch / "initial.npy"
        flags = {"method": command.method(method), "tol": tol, "dt": dt, "preconditioner": preconditioner}
        command.run(source, overrides, initial=initial, **flags)
        found = table(command.where / "steady.csv")
        verdict = next(line for line in command.listener.lines if line.startswith("current"))
        return SteadyState(
            **command.report(" ".join(verdict.split()), "bands.svg"),
            y=np.load(command.where / "final.npy"),
            current=float(found["current_a_cm2"].iloc[0]),
            table=found,
            profile=table(command.where / "profile.csv"),
        )


def sweep(
    case: Wigner | Path = "recine",
    overrides: Overrides | None = None,
    *,
    to: float,
    step: float,
    reverse: bool = False,
    hold: float | None = None,
    method: MethodLike | None = None,
    tol: float | None = None,
    dt: float | None = None,
    preconditioner: str | None = None,
    resume: bool = False,
    out: Path | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Curve:
    """Traces a current-voltage curve from the case's bias to `to` volts, as `wigner sweep` does."""
    with _command("sweep", out, threads, progress) as command:
        flags = {"method": command.method(method), "tol": tol, "dt": dt, "preconditioner": preconditioner}
        plan = {"to": to, "step": step, "reverse": bool(reverse), "hold": hold, "resume": bool(resume)}
        command.run(command.case(case), overrides, **plan, **flags)
        points = table(command.where / "iv.csv")
        verdict = f"{(points['status'] == 'ok').sum()} of {len(points)} points succeeded."
        return Curve(**command.report(verdict, "iv.svg"), table=points, y=np.load(command.where / "final.npy"))


def converge(
    case: Wigner | Path = "recine",
    overrides: Overrides | None = None,
    *,
    accuracy: float | None = None,
    budget: float | None = None,
    out: Path | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Convergence:
    """Refines the grid until the steady current is known to the accuracy, as `wigner converge` does.

    If the budget or the memory runs out first, it warns and gives what it has.
    """
    with _command("converge", out, threads, progress) as command:
        try:
            command.run(command.case(case), overrides, accuracy=accuracy, budget=budget)
        except RuntimeError as shortfall:
            if not (command.where / "converged.toml").exists():
                raise
            warn(str(shortfall).split("; what was found")[0])
        grids = table(command.where / "converge.csv")
        answer = grids.iloc[-1]
        return Convergence(
            **command.report(command.text().rsplit("\n\n", 1)[-1], "converge.svg"),
            status=str(answer["status"]),
            current=float(answer["current_a_cm2"]),
            uncertainty=float(answer["uncertainty"]),
            table=grids,
            toml=(command.where / "converged.toml").read_text(encoding="utf-8"),
        )


def suite(
    methods: MethodLike | Sequence[MethodLike] | None = None,
    *,
    quick: bool = False,
    overrides: Overrides | None = None,
    resume: bool = False,
    out: Path | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Suite:
    """Races the methods in every regime, as `wigner suite` does. It takes names, method files and tableaux."""
    with _command("suite", out, threads, progress) as command:
        words = None if methods is None else ",".join(str(command.method(method)) for method in listed(methods))
        command.run(None, overrides, method=words, quick=bool(quick), resume=bool(resume))
        common = command.report(command.text().rsplit("Verdict: ", 1)[-1], "performance-profile.svg")
        return Suite(**common, table=table(command.where / "suite.csv"))


def method(method: MethodLike, *, out: Path | None = None) -> Analysis:
    """Analyses a built-in Runge-Kutta method, a method file or a Tableau, as `wigner method` does."""
    with _command("method", out, None, False) as command:
        command.run(command.method(method))
        found = table(command.where / "method.csv")
        row = found.to_dict("records")[0]
        names = ("name", "stages", "order", "error_constant", "real_interval", "imaginary_interval")
        return Analysis(
            **command.report(f"{row['name']} has the order {row['order']}.", "stability.svg"),
            **{name: row[name] for name in (*names, "a_stable", "l_stable")},
            embedded_order=None if math.isnan(row["embedded_order"]) else int(row["embedded_order"]),
            table=found,
            toml=(command.where / "method.toml").read_text(encoding="utf-8"),
        )
