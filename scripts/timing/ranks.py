"""Runs over MPI ranks, and a model of their strong scaling."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import ceil, log2

from measure import Row, criterion, fastest, wigner

Grid = tuple[int, int, int, int]  # nz, nkz, nr, nkr
PAPER, CONVERGED = (96, 96, 16, 16), (688, 144, 32, 32)
METHODS = {"rk4": 0.25, "imex3": 1.0, "buot-jensen-2": 0.25}


def run(method: str, grid: Grid, steps: int, ranks: int, dt_fs: float) -> tuple[dict[str, str], int]:
    case = ",".join(f"grid.{key}={count}" for key, count in zip(("nz", "nkz", "nr", "nkr"), grid))
    words = f"run --set {case},run.t_end_fs={steps * dt_fs} --method {method} --dt {dt_fs} --initial central"
    rows, memory = wigner(f"{words} --samples 1 --threads 1", ranks=ranks)
    return rows[0], memory


def rhs_time(grid: Grid, steps: int, ranks: int, method: str = "rk4", dt_fs: float = 1e-3) -> Callable[[], float]:
    """A job that gives a run's seconds for each of its right-hand sides."""

    def job() -> float:
        row = run(method, grid, steps, ranks, dt_fs)[0]
        return float(row["wall_s"]) / int(row["rhs_evals"])

    return job


def ranks() -> Iterator[Row]:
    for method, dt_fs in METHODS.items():
        one, two = fastest([rhs_time(PAPER, 20, count, method, dt_fs) for count in (1, 2)], repeats=5)
        yield f"`{method}` on two ranks against one process, one thread each", f"{one / two:.2f}×"
    for method in ("rk4", "ark4"):
        peaks = (run(method, PAPER, 2, count, 0.25)[1] for count in (1, 2, 4))
        yield f"peak memory of `{method}` on 1, 2 and 4 ranks", ", ".join(f"{peak / 1e6:.0f} MB" for peak in peaks)


@dataclass
class Network:
    name: str
    latency_s: float
    bytes_per_s: float


def modelled_time(grid: Grid, count: int, shell_s: float, poisson_s: float, network: Network) -> float:
    """One right-hand side. No credit is taken for the overlap of the edges with the interior."""
    nz, nkz, nr, nkr = grid
    sent = 8 * (min(count - 1, 2) * nz * nkz * nkr + nr * nz)
    messages_s = network.latency_s * (1 + log2(count)) + sent / network.bytes_per_s if count > 1 else 0
    return ceil(nr / count) * shell_s + poisson_s + messages_s


def model() -> Iterator[Row]:
    tiny, pair = (4, 2, 2, 2), (96, 96, 2, 16)
    tiny_one, tiny_two, pair_one, pair_two, paper, converged, poisson_s = fastest([
        *(rhs_time(grid, steps, count) for grid, steps in ((tiny, 5000), (pair, 100)) for count in (1, 2)),
        rhs_time(PAPER, 10, 1),
        rhs_time((*CONVERGED[:2], 2, CONVERGED[3]), 5, 1),
        criterion("poisson/solve/16-shells"),
    ], repeats=5)
    # Two ranks send two rounds of messages for a right-hand side: the density, and one shell each way.
    trade_s = max(pair_two - pair_one / 2, 1e-9)
    here = Network("this machine's memory", (tiny_two - tiny_one) / 2, 8 * 96 * 96 * 16 / trade_s)
    yield "a message in this machine's memory", f"{here.latency_s * 1e6:.1f} µs and {here.bytes_per_s / 1e9:.1f} GB/s"
    for grid, shell_s in ((PAPER, (paper - poisson_s) / 16), (CONVERGED, converged / 2)):
        serial_s, name = poisson_s * grid[0] * grid[2] ** 2 / (96 * 16**2), " × ".join(map(str, grid))
        yield f"a shell and Poisson's equation of {name}", f"{shell_s * 1e3:.3g} ms and {serial_s * 1e3:.2g} ms"
        for network in (here, Network("2 µs and 10 GB/s", 2e-6, 1e10), Network("30 µs and 1 GB/s", 3e-5, 1e9)):
            times = [modelled_time(grid, 2**k, shell_s, serial_s, network) for k in range(int(log2(grid[2])) + 1)]
            yield f"modelled on 2, 4, … ranks with {network.name}", ", ".join(f"{times[0] / t:.1f}" for t in times[1:])
