"""Measures the speed targets. Run it through scripts/speed, on a quiet machine."""

from __future__ import annotations

import argparse
import csv
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import wigner as oracle
from scipy.integrate import solve_ivp

BINARY = Path(os.environ.get("CARGO_TARGET_DIR", "target")) / "release" / "wigner"
STARTS = ("zero", "pseudo-fermi", "central")
ACCURACY, T_END_FS = 1e-3, 200.0
# The explicit and split methods, each with a setting at which it is stable from `central`.
ONE_STEP = {
    "rk4": "--dt 0.25", "tsit5": "--tol 1e-4", "rock4": "--tol 1e-4", "ark4": "--dt 0.5", "imex3": "--tol 1e-4",
    "buot-jensen": "--dt 0.1", "buot-jensen-2": "--dt 0.5", "aim-and-shoot": "--dt 0.1",
}
ELSEWHERE = (
    "jensen-buot --set physics.bias_v=0.1,run.t_end_fs=200",
    "recine --set grid.nz=128,grid.nkz=64,device.temperature_k=300",
    "recine-slab --set grid.nz=60,grid.nkz=40,grid.nr=4,physics.bias_v=0.2",
    "recine --set grid.nz=64,grid.nkz=128",
    "recine-barriers",
)

Row = tuple[str, str, str]  # what, the target, the figure
Table = list[dict[str, str]]


def wigner(words: str, result: str = "timings.csv") -> tuple[Table, int]:
    """Runs a command, and returns one of its tables and its peak memory in bytes."""
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as log:
        child = subprocess.Popen([BINARY, *words.split(), "--out", out], stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        if status != 0:
            log.seek(0)
            raise SystemExit(f"wigner {words} failed:\n{log.read()}")
        with (Path(out) / result).open() as file:
            return list(csv.DictReader(file)), usage.ru_maxrss * 1024


def run(method: str, shells: int, t_end_fs: float, threads: int = 1) -> tuple[dict[str, str], int]:
    case = f"--set grid.nr={shells},grid.nkr={shells},run.t_end_fs={t_end_fs}"
    rows, memory = wigner(f"run {case} --method {method} --initial central --samples 1 --threads {threads}")
    return rows[0], memory


def fastest(jobs: list[Callable[[], float]], repeats: int = 3) -> list[float]:
    """The shortest time of each job, with the repeats interleaved."""
    return np.min([[job() for job in jobs] for _ in range(repeats)], axis=0).tolist()


def run_time(method: str, shells: int, t_end_fs: float, threads: int = 1) -> Callable[[], float]:
    return lambda: float(run(method, shells, t_end_fs, threads)[0]["wall_s"])


def criterion(name: str, isa: str = "") -> float:
    """The median time of one benchmark in seconds."""
    with tempfile.TemporaryDirectory() as home:
        command = f"cargo bench --locked --features sundials --bench testbed -- --noplot --exact {name}"
        environment = {**os.environ, "CRITERION_HOME": home, "WIGNER_ISA": isa}
        subprocess.run(command.split(), env=environment, check=True, capture_output=True)
        return json.loads(next(Path(home).rglob("new/estimates.json")).read_text())["median"]["point_estimate"] * 1e-9


def oracle_time(shells: int) -> float:
    system = oracle.System(oracle.RECINE, 96, 96, shells, shells)
    f, times = system.initial("central"), []
    for _ in range(2000 // shells**2 + 5):
        start = time.perf_counter()
        system.rhs(f)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def kernels() -> Iterator[Row]:
    for shells, target in ((2, 30), (16, 20)):
        numpy_s = oracle_time(shells)
        widest, avx2 = (criterion(f"rhs/{shells}-shells/1-threads", isa) for isa in ("", "avx2" if has_avx2() else ""))
        figure = f"{numpy_s / widest:.0f}× ({widest * 1e3:.3g} ms, {numpy_s * 1e3:.3g} ms); AVX2 {numpy_s / avx2:.0f}×"
        yield f"right-hand side against the NumPy oracle, {shells} shells", f"{target}× faster", figure
    triad = criterion("triad/16-shells")
    figure = f"{widest / triad:.1f}× ({triad * 1e3:.3g} ms); AVX2 {avx2 / triad:.1f}×"
    yield "the same against one triad pass, 16 shells", "at most 2.5×", figure


def python() -> Iterator[Row]:
    import wigner_testbed

    for threads in (1, 2):
        diode = wigner_testbed.Wigner("recine-16", threads=threads)
        f, times = diode.initial("central"), []
        for _ in range(300):
            start = time.perf_counter()
            diode.rhs(0, f)
            times.append(time.perf_counter() - start)
        own_s, rust_s = float(np.median(times)), criterion(f"rhs/16-shells/{threads}-threads")
        figure = f"{own_s / rust_s:.2f}× ({own_s * 1e3:.3g} ms)"
        yield f"right-hand side from Python against Rust, 16 shells, {threads} threads", "at most 1.5×", figure


def has_avx2() -> bool:
    return Path("/proc/cpuinfo").exists() and "avx2" in Path("/proc/cpuinfo").read_text()


def scaling() -> Iterator[Row]:
    for shells, t_end_fs, target in ((2, 400, "never slower"), (8, 60, "1.7× faster"), (16, 40, "1.7× faster")):
        gains = []
        for method in ("rk4", "imex3", "buot-jensen-2"):
            one, two = fastest([run_time(f"{method} {ONE_STEP[method]}", shells, t_end_fs, n) for n in (1, 2)])
            gains.append(f"`{method}` {one / two:.2f}×")
        yield f"a run on two threads against one, {shells} shells", target, ", ".join(gains)
    few, many = fastest([run_time("rk4 --dt 0.25", shells, 4000 / shells**2) for shells in (4, 20)])
    yield "time for each unknown, 20 shells against 4", "at most 2×", f"{many / few:.2f}×"
    for shells, target in ((2, "about 1 s"), (16, "about 30 s")):
        wall = run_time("buot-jensen-2 --dt 1", shells, 2000, 2)()
        yield f"2000 fs of `buot-jensen-2` at 1 fs, two threads, {shells} shells", target, f"{wall:.3g} s"


def overhead() -> Iterator[Row]:
    for shells, t_end_fs in ((2, 40), (16, 6)):
        runs = {method: run(f"{method} {setting}", shells, t_end_fs) for method, setting in ONE_STEP.items()}
        shares = (f"`{name}` {1 - float(row['system_s']) / float(row['wall_s']):.0%}" for name, (row, _) in runs.items())
        yield f"time outside the system, {shells} shells", "at most 35%", ", ".join(shares)
    name, (row, memory) = max(runs.items(), key=lambda item: item[1][1])
    states = (memory - 50e6) / (8 * int(row["unknowns"]))
    yield "peak memory less 50 MB, 16 shells", "at most 14 states", f"{states:.1f} states at most, for `{name}`"


def scipy_best(start: str) -> tuple[float, str]:
    """The fastest run of solve_ivp that reaches the accuracy. Its implicit methods would need a dense Jacobian."""
    system = oracle.System(oracle.RECINE, 96, 96, 2, 2)
    f = system.initial(start)
    with tempfile.TemporaryDirectory() as out:
        command = [str(BINARY), *f"run --method tsit5 --tol 1e-8 --initial {start} --out".split(), out]
        subprocess.run(command, check=True, capture_output=True)
        reference = np.load(Path(out) / "final.npy")
    scale, best = float(np.sqrt(np.mean(system.emitter**2))), (np.inf, "none")
    for method in ("RK23", "RK45", "DOP853"):
        for tolerance in (3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6):
            clock = time.perf_counter()
            solution = solve_ivp(lambda _, y: system.rhs(y.reshape(f.shape)).ravel(), (0, T_END_FS), f.ravel(), method,
                                 t_eval=[T_END_FS], rtol=tolerance, atol=tolerance * scale)
            wall = time.perf_counter() - clock
            if system.norm(solution.y.reshape(f.shape) - reference) <= ACCURACY * system.norm(reference):
                best = min(best, (wall, method))
            if wall >= best[0]:
                break
    return best


def leaders(case: str, threads: int = 1) -> dict[str, tuple[float, float, str]]:
    """For each start: the time of imex3, and the time and name of the best of the other fast methods."""
    ranking, _ = wigner(f"compare {case} --threads {threads} --method imex3,rk4,rock4,tsit5,ark4", "ranking.csv")
    found = {}
    for start in STARTS:
        times = {row["method"]: float(row["wall_s"]) for row in ranking if row["initial"] == start and row["rank"]}
        found[start] = (times.pop("imex3", np.inf), *min((wall, method) for method, wall in times.items()))
    return found


def lead(own_s: float, rival_s: float, rival: str) -> str:
    return f"{rival_s / own_s:.2f}× (`{rival}`)"


def race() -> Iterator[Row]:
    scipy = [scipy_best(start) for start in STARTS]
    yield "SciPy's best time on the oracle, from each start", "", ", ".join(f"{s:.2g} s ({name})" for s, name in scipy)
    for threads, label in ((1, "one thread"), (2, "two threads")):
        found = leaders("recine", threads).values()
        gains = (f"{scipy_s / min(times[:2]):.0f}×" for (scipy_s, _), times in zip(scipy, found))
        yield f"the best method against that, {label}", "50× faster", ", ".join(gains)
        yield f"`imex3` against the best general method, {label}", "1.5× faster", ", ".join(lead(*t) for t in found)


def elsewhere() -> Iterator[Row]:
    """imex3 on cases that it was not tuned on."""
    for case in ELSEWHERE:
        figure = ", ".join(lead(*times) for times in leaders(case).values())
        yield f"`imex3` against the best general method on `{case}`", "", figure


def steady() -> Iterator[Row]:
    def solve(options: str) -> dict[str, str]:
        return wigner(f"steady jensen-buot --set physics.bias_v=0.16 --threads 1 {options}", "steady.csv")[0][0]

    def solve_time(preconditioner: str) -> Callable[[], float]:
        return lambda: float(solve(f"--preconditioner {preconditioner}")["wall_s"])

    banded, drift = fastest([solve_time("system"), solve_time("drift")])
    figure = f"{drift / banded:.1f}× ({banded:.2g} s, {drift:.2g} s)"
    yield "`steady jensen-buot` at 0.16 V against the drift alone as preconditioner", "3× faster", figure
    counts = (solve(f"--set grid.nr={n},grid.nkr={n}")["linear_iters"] for n in (2, 4, 8, 16))
    yield "its GMRES iterations at 2, 4, 8 and 16 shells", "little growth", ", ".join(counts)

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
    yield "`steady` with f0 and the absorber, 688 × 144 at stride 8 against 86 × 144", "at most 12×", figure


def main() -> None:
    groups = {group.__name__: group for group in (kernels, python, scaling, overhead, race, elsewhere, steady)}
    parser = argparse.ArgumentParser(prog="scripts/speed", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(groups)}; all by default")
    chosen = parser.parse_args().groups or list(groups)
    if unknown := set(chosen) - set(groups):
        parser.error(f"no group {', '.join(sorted(unknown))}; there are {', '.join(groups)}")
    print("| measure | target | measured |\n|---|---|---|")
    for name in chosen:
        for row in groups[name]():
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
