"""Runs the program and its benchmarks, and times them."""

from __future__ import annotations

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

BINARY = Path(os.environ.get("CARGO_TARGET_DIR", "target")) / "release" / "wigner"
STARTS = ("zero", "pseudo-fermi", "central")
PEAK_KB = Path(__file__).with_name("peak.py")
MPIRUN = "mpirun --allow-run-as-root --oversubscribe --mca oob_tcp_if_include lo --mca btl self,vader --mca pml ob1 -n"

Row = tuple[str, str]  # what, the figure
Table = list[dict[str, str]]


def wigner(words: str, result: str = "timings.csv", ranks: int = 1) -> tuple[Table, int]:
    """Runs a command, and returns one of its tables and the peak memory of its largest rank in bytes."""
    launcher = [*MPIRUN.split(), str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as out:
        command = [*launcher, sys.executable, str(PEAK_KB), str(BINARY), *words.split(), "--out", out]
        child = subprocess.run(command, check=False, capture_output=True, text=True)
        if child.returncode != 0:
            raise SystemExit(f"wigner {words} failed:\n{child.stderr}")
        with (Path(out) / result).open() as file:
            return list(csv.DictReader(file)), max(map(int, child.stdout.split())) * 1024


def race_times(words: str) -> list[dict[str, float]]:
    """For each start, the time of each method that reached the accuracy."""
    ranked = [row for row in wigner(f"compare {words}", "ranking.csv")[0] if row["rank"]]
    return [{row["method"]: float(row["wall_s"]) for row in ranked if row["initial"] == start} for start in STARTS]


def fastest(jobs: list[Callable[[], float]], repeats: int = 3) -> list[float]:
    """The shortest time of each job, with the repeats interleaved."""
    return np.min([[job() for job in jobs] for _ in range(repeats)], axis=0).tolist()


def median_time(work: Callable[[], object], seconds: float = 1.0) -> float:
    """Of as many calls as fit in about that long, and at least five."""
    times: list[float] = []
    while len(times) < 5 or sum(times) < seconds:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def criterion(name: str, **variables: str) -> Callable[[], float]:
    """A job that gives the median time of one benchmark in seconds."""

    def job() -> float:
        command = "cargo bench --locked --features sundials,mpi --bench testbed --"
        # Only a filter that comes first spares the races of the other benchmarks.
        options = f"{name} --exact --noplot --warm-up-time=0.3 --measurement-time=1 --nresamples=1001"
        with tempfile.TemporaryDirectory() as home:
            environment = {**os.environ, "CRITERION_HOME": home, **variables}
            subprocess.run(f"{command} {options}".split(), env=environment, check=True, capture_output=True)
            estimates = json.loads(next(Path(home).rglob("new/estimates.json")).read_text())
        return estimates["median"]["point_estimate"] * 1e-9

    return job
