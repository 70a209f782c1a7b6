"""Prints the figures of docs/speed.md. Run it through scripts/speed, on a quiet machine."""

from __future__ import annotations

import argparse
import csv
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

from away import away
from large import large
from measure import BINARY, Row, criterion, fastest, median_time, wigner
from paths import paths
from peers import kernels, race
from ranks import model, ranks
from stiff import stiff

# The explicit and split methods, each with a setting at which it is stable from `central`.
ONE_STEP = {
    "rk4": "--dt 0.25", "tsit5": "--tol 1e-4", "rock4": "--tol 1e-4", "ark4": "--dt 0.5", "imex3": "--tol 1e-4",
    "imex37": "--tol 1e-4", "rk310": "--dt 0.5", "ark3": "--dt 0.25", "rdpk35": "--dt 0.25",
    "buot-jensen": "--dt 0.1", "buot-jensen-2": "--dt 0.5", "aim-and-shoot": "--dt 0.1",
}
# The methods with the most vector work of their own, which run at the default tolerance.
VECTOR_BOUND = ("bdf", "diffsol-bdf", "cvode-bdf", "cvode-adams", "esdirk4", "exprb32", "rock4")


def run(method: str, shells: int, t_end_fs: float, threads: int = 1) -> tuple[dict[str, str], int]:
    case = f"--set grid.nr={shells},grid.nkr={shells},run.t_end_fs={t_end_fs}"
    rows, memory = wigner(f"run {case} --method {method} --initial central --samples 1 --threads {threads}")
    return rows[0], memory


def run_time(method: str, shells: int, t_end_fs: float, threads: int = 1) -> Callable[[], float]:
    return lambda: float(run(method, shells, t_end_fs, threads)[0]["wall_s"])


def python() -> Iterator[Row]:
    import wigner_testbed

    for threads in (1, 2):
        diode = wigner_testbed.Wigner("recine-16", threads=threads)
        call = partial(diode.rhs, 0, diode.initial("central"))
        own_s, rust_s = fastest([partial(median_time, call), criterion(f"rhs/16-shells/{threads}-threads")])
        yield f"right-hand side from Python, 16 shells, threads: {threads}", f"{own_s / rust_s:.2f}× the time in Rust"


def c() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        program, libraries = f"{folder}/call", BINARY.parent.resolve()
        link = [f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-lwigner"]
        subprocess.run(["cc", "-O2", "-Icapi", Path(__file__).with_name("call.c"), *link, "-o", program], check=True)

        def call_time(threads: int) -> float:
            return float(subprocess.check_output([program], env={**os.environ, "RAYON_NUM_THREADS": str(threads)}))

        for threads in (1, 2):
            own_s, rust_s = fastest([partial(call_time, threads), criterion(f"rhs/16-shells/{threads}-threads")])
            yield f"right-hand side from C, 16 shells, threads: {threads}", f"{own_s / rust_s:.2f}× the time in Rust"


def scaling() -> Iterator[Row]:
    for shells, t_end_fs in ((2, 200), (8, 40), (16, 20)):
        gains = []
        for method in ("rk4", "imex3", "buot-jensen-2"):
            one, two = fastest([run_time(f"{method} {ONE_STEP[method]}", shells, t_end_fs, n) for n in (1, 2)])
            gains.append(f"`{method}` {one / two:.2f}×")
        yield f"a run on two threads against one, {shells} shells", ", ".join(gains)
    few, many = fastest([run_time("rk4 --dt 0.25", shells, 4000 / shells**2) for shells in (4, 20)])
    yield "time for each unknown, 20 shells against 4", f"{many / few:.2f}×"


def outside(row: dict[str, str]) -> float:
    """The share of a run that lies outside the system."""
    return 1 - float(row["system_s"]) / float(row["wall_s"])


def overhead() -> Iterator[Row]:
    for shells, t_end_fs in ((2, 200), (8, 40)):
        for threads in (1, 2):
            rows = {method: run(method, shells, t_end_fs, threads)[0] for method in VECTOR_BOUND}
            figures = (f"`{name}` {outside(row):.0%}" for name, row in rows.items())
            yield f"time outside the system, {shells} shells, threads: {threads}", ", ".join(figures)
        figures = (f"`{name}` {row['steps']} in {float(row['wall_s']):.2g} s" for name, row in rows.items())
        yield f"their steps over {t_end_fs} fs on two threads", ", ".join(figures)
    for shells, t_end_fs in ((2, 40), (16, 6)):
        runs = {method: run(f"{method} {setting}", shells, t_end_fs) for method, setting in ONE_STEP.items()}
        shares = (f"`{name}` {outside(row):.0%}" for name, (row, _) in runs.items())
        yield f"time outside the system in explicit and split methods, {shells} shells", ", ".join(shares)
    name, (row, memory) = max(runs.items(), key=lambda item: item[1][1])
    states = (memory - 50e6) / (8 * int(row["unknowns"]))
    yield "peak memory less 50 MB, 16 shells", f"{states:.1f} states at most, for `{name}`"


def steady() -> Iterator[Row]:
    def solve(options: str) -> dict[str, str]:
        return wigner(f"steady jensen-buot --set physics.bias_v=0.16 --grid case --threads 1 {options}", "steady.csv")[0][0]

    def solve_time(preconditioner: str) -> Callable[[], float]:
        return lambda: float(solve(f"--preconditioner {preconditioner}")["wall_s"])

    banded, drift = fastest([solve_time("system"), solve_time("drift")])
    figure = f"{drift / banded:.1f}× ({banded:.2g} s, {drift:.2g} s)"
    yield "`steady jensen-buot` at 0.16 V against the drift alone as preconditioner", figure
    counts = (solve(f"--set grid.nr={n},grid.nkr={n}")["linear_iters"] for n in (2, 4, 8, 16))
    yield "its GMRES iterations at 2, 4, 8 and 16 shells", ", ".join(counts)

    def whole_time(stride: int) -> Callable[[], float]:
        def job() -> float:
            case = f"physics.bias_v=0.1,physics.absorber_per_fs=1,grid.nkz=144,grid.nz={86 * stride},grid.stride={stride}"
            with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, WIGNER_CACHE_DIR=cache):
                start = time.perf_counter()
                wigner(f"steady jensen-buot --set {case}", "steady.csv")
                return time.perf_counter() - start

        return job

    coarse, fine = fastest([whole_time(1), whole_time(8)])
    figure = f"{fine / coarse:.1f}× ({fine:.2g} s, {coarse:.2g} s)"
    yield "`steady` with f0 and the absorber, 688 × 144 at stride 8 against 86 × 144", figure


def galerkin() -> Iterator[Row]:
    """The two drifts at about equal error from Δz: on `jensen-buot` with contacts of 39 nm, at strides 2 and 8."""
    contacts = ",".join(f"device.layers.{layer}.thickness_nm={60 * 55 / 85}" for layer in (1, 7))

    def seconds(command: str, drift: str, stride: int, result: str) -> Callable[[], float]:
        def job() -> float:
            grid = f"grid.drift={drift},grid.nz={146 * stride},grid.nkz=144,grid.stride={stride}"
            case = f"jensen-buot --set physics.bias_v=0.1,physics.absorber_per_fs=1,{contacts},{grid}"
            return float(wigner(f"{command} {case} --threads 2", result)[0][0]["wall_s"])

        return job

    for what, command, result in (
        ("`steady`", "steady", "steady.csv"),
        ("a point held for 500 fs", "sweep --to 0.1 --step 1 --hold 500", "iv.csv"),
    ):
        ours, theirs = fastest([seconds(command, "galerkin", 2, result), seconds(command, "upwind", 8, result)])
        yield f"{what}, Galerkin at stride 2 against upwind at stride 8", f"{theirs / ours:.1f}× faster ({ours:.2g} s)"
    steps = "run --method rk4 --dt 0.04 --samples 1"
    ours, theirs = fastest([seconds(steps, drift, 2, "timings.csv") for drift in ("galerkin", "upwind")])
    yield "steps of `rk4` on one grid, Galerkin over upwind", f"{ours / theirs:.2f}"


def preconditioners() -> Iterator[Row]:
    runs = ("recine --initial central --tol 4e-6", "jensen-buot --set physics.bias_v=0.16,run.t_end_fs=2000 --tol 1e-5")
    for case in runs:
        for method in ("bdf", "cvode-bdf"):
            command = f"run {case} --method {method} --samples 1 --threads 1 --preconditioner"
            times = {name: wigner(f"{command} {name}")[0][0]["wall_s"] for name in ("drift", "split", "system")}
            yield f"`{method}` on `{case}`", ", ".join(f"`{name}` {float(wall_s):.2g} s" for name, wall_s in times.items())


def slab() -> Iterator[Row]:
    grids = [grid for n in (2, 4, 8) for grid in ((n, n), (n, 16), (16, n))]
    for nr, nkr in (*grids, (16, 16), (32, 4), (64, 4)):
        row = wigner(f"steady recine-slab --set physics.bias_v=0.1,grid.nr={nr},grid.nkr={nkr}", "steady.csv")[0][0]
        current, wall_s = float(row["current_a_cm2"]), float(row["wall_s"])
        figure = f"{current:.4g} A/cm², {row['linear_iters']} GMRES iterations, {wall_s:.2g} s"
        yield f"`steady recine-slab` at 0.1 V, Nr = {nr}, Nkr = {nkr}", figure


def held() -> Iterator[Row]:
    """The paper's I-V curve. A mesa's current is the same on one shell, where a tight run of every point is cheap."""
    names = ("iv-recine-16-held", "iv-recine-1-tight")
    subprocess.run(["scripts/results", *names], check=True, capture_output=True)
    points, tight = (list(csv.DictReader(Path("results", name, "iv.csv").read_text().splitlines())) for name in names)
    minutes = sum(float(point["wall_s"]) for point in points) / 60
    pairs = (pair for pair in zip(points, tight, strict=True) if float(pair[0]["bias_v"]) != 0)
    worst = max(abs(float(point["final_current_a_cm2"]) / float(true["final_current_a_cm2"]) - 1) for point, true in pairs)
    yield f"{len(points)} points held for 2000 fs, 16 shells", f"{minutes:.1f} minutes, with errors up to {worst:.1e}"


def main() -> None:
    every = (
        kernels, python, c, scaling, overhead, race, away, stiff, large, paths, steady, galerkin, preconditioners, slab,
        ranks, model, held,
    )
    groups = {group.__name__: group for group in every}
    parser = argparse.ArgumentParser(prog="scripts/speed", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(groups)}; all by default")
    chosen = parser.parse_args().groups or list(groups)
    if unknown := set(chosen) - set(groups):
        parser.error(f"no group {', '.join(sorted(unknown))}; there are {', '.join(groups)}")
    # AVX2 is what most users have.
    if Path("/proc/cpuinfo").exists() and "avx2" in Path("/proc/cpuinfo").read_text():
        os.environ.setdefault("WIGNER_ISA", "avx2")
    print("| measure | measured |\n|---|---|")
    for name in chosen:
        for row in groups[name]():
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
