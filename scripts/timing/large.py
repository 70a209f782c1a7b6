"""The race on two large problems, told nothing but a compiled right-hand side."""

from __future__ import annotations

import ctypes
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import Row, fastest, wigner

SOURCE = Path(__file__).with_name("large.c")
SOLVERS = ("--preconditioner none", "--preconditioner ilu")


def problem_file(folder: str, name: str, rhs: str, size: int, define: str = "", keys: str = "") -> Path:
    stem = Path(folder, name)
    flags = f"-O3 -march=native -shared -fPIC {define}".split()
    subprocess.run(["cc", *flags, SOURCE, "-o", f"{stem}.so", "-lm"], check=True)
    start = np.zeros(size)
    getattr(ctypes.CDLL(f"{stem}.so"), f"{rhs}_start")(ctypes.c_void_p(start.ctypes.data))
    np.save(f"{stem}.npy", start)
    file = stem.with_suffix(".toml")
    file.write_text(f'[problem]\nlibrary = "{name}.so"\nrhs = "{rhs}"\ninitial = "{name}.npy"\nt_span = [0, 1]\n{keys}')
    return file


def race(file: Path, flags: str = "") -> tuple[dict[str, str], float]:
    """The winner's row, and the seconds of the whole race."""
    start = time.perf_counter()
    rows, _ = wigner(f"compare {file} --measure final --threads 1 {flags}", "ranking.csv")
    return rows[0], time.perf_counter() - start


def flags_of(row: dict[str, str]) -> str:
    setting = f"--tol {row['tol']}" if row["tol"] else f"--dt {row['dt_fs']}"
    solver = [f"--{key.replace('_', '-')} {row[key]}" for key in ("linear_solver", "preconditioner") if row[key]]
    return " ".join([f"--method {row['method']}", setting, *solver])


def run(file: Path, flags: str = "") -> tuple[float, int]:
    """The seconds of a single run, with any search for the pattern, and its peak memory."""
    rows, memory = wigner(f"run {file} --samples 1 --threads 1 {flags}")
    return float(rows[0]["wall_s"]), memory


def large() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        solid, flow = problem_file(folder, "solid", "solid", 48**3), problem_file(folder, "flow", "flow", 2 * 256**2)
        slow = problem_file(folder, "flow-at-rate-10", "flow", 2 * 256**2, "-DRATE=10")
        split = problem_file(folder, "flow-with-stiff", "flow", 2 * 256**2, keys='stiff = "flow_reaction"')
        rock4_s = {file: float(race(file, "--method rock4")[0]["wall_s"]) for file in (solid, flow)}
        winners = {}
        for file, rival in ((solid, solid), (flow, flow), (slow, None), (split, flow)):
            winners[file], race_s = race(file)
            wall_s = float(winners[file]["wall_s"])
            figure = f"{race_s:.0f} s, {race_s / wall_s:.0f}× its winner: `{flags_of(winners[file])}`, {wall_s:.2g} s"
            yield f"the default race on `{file.stem}` (targets 120 s and 100×)", figure
            if rival:
                yield "the winner's speed over that of `rock4`", f"{rock4_s[rival] / wall_s:.1f}×"
        for file in (solid, flow, slow):
            default_s, *named_s = (run(file, flags)[0] for flags in ("", *SOLVERS))
            yield f"a default run on `{file.stem}` over its best solver (target 2)", f"{default_s / min(named_s):.2f}×"
        larger = problem_file(folder, "solid-100", "solid", 100**3, "-DEDGE=100")
        flags = flags_of(winners[solid])
        small_s, large_s = fastest([lambda: run(solid, flags)[0], lambda: run(larger, flags)[0]], repeats=2)
        figure = f"{large_s / small_s:.1f}× the time, {run(larger, flags)[1] / run(solid, flags)[1]:.1f}× the memory"
        yield "the winner's run on `solid` at 100³ over 48³ (targets 20 and 10)", figure
