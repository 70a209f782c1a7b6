"""The rows against what a Python user would pick instead: NumPy with SciPy, and JAX with diffrax."""

from __future__ import annotations

import subprocess
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import jax
import jax_peer
import numpy as np
import wigner as oracle
from measure import BINARY, STARTS, Row, criterion, fastest, median_time, race_times
from numpy.typing import NDArray
from scipy.integrate import solve_ivp

ACCURACY, T_END_FS = 1e-3, 200.0
Array = NDArray[np.float64]


def kernels() -> Iterator[Row]:
    unknown_s = []
    for shells in (2, 16):
        system, name = oracle.System(oracle.RECINE, 96, 96, shells, shells), f"rhs/{shells}-shells"
        f, compiled = system.initial("central"), jax.jit(jax_peer.compiled(system))
        jax_call = partial(lambda rhs, state: rhs(0.0, state).block_until_ready(), compiled, jax.device_put(f))
        np.testing.assert_allclose(jax_call(), system.rhs(f), atol=1e-11)
        numpy_s, one, portable, triad, jax_s, two = fastest([
            partial(median_time, partial(system.rhs, f)),
            criterion(f"{name}/1-threads"),
            criterion(f"{name}/1-threads", WIGNER_ISA="portable"),
            criterion(f"triad/{shells}-shells"),
            partial(median_time, jax_call),
            criterion(f"{name}/2-threads"),
        ])
        yield f"right-hand side, {shells} shells", f"{one * 1e3:.3g} ms; on two threads {two * 1e3:.3g} ms"
        yield "against the NumPy oracle", f"{numpy_s / one:.1f}× faster"
        yield "against JAX, both on two cores", f"{jax_s / two:.1f}× faster"
        yield "against one triad pass", f"{one / triad:.1f}× its time"
        yield "with `WIGNER_ISA=portable`", f"{portable / one:.1f}× the time"
        unknown_s.append(one / f.size)
    yield "time for each unknown, 16 shells over 2", f"{unknown_s[1] / unknown_s[0]:.2f}×"


def reference(start: str) -> Array:
    with tempfile.TemporaryDirectory() as out:
        command = [str(BINARY), *f"run --method tsit5 --tol 1e-8 --initial {start} --out".split(), out]
        subprocess.run(command, check=True, capture_output=True)
        return np.load(Path(out) / "final.npy")


def scipy_best(system: oracle.System, f: Array, end: Array) -> tuple[float, str]:
    """The fastest run of solve_ivp that reaches the accuracy. Its implicit methods would need a dense Jacobian."""
    scale, best = float(np.sqrt(np.mean(system.emitter**2))), (np.inf, "none")
    for method in ("RK23", "RK45", "DOP853"):
        for tolerance in (3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6):
            clock = time.perf_counter()
            solution = solve_ivp(lambda _, y: system.rhs(y.reshape(f.shape)).ravel(), (0, T_END_FS), f.ravel(), method,
                                 t_eval=[T_END_FS], rtol=tolerance, atol=tolerance * scale)
            wall = time.perf_counter() - clock
            if system.norm(solution.y.reshape(f.shape) - end) <= ACCURACY * system.norm(end):
                best = min(best, (wall, method))
            if wall >= best[0]:
                break
    return best


def race() -> Iterator[Row]:
    system = oracle.System(oracle.RECINE, 96, 96, 2, 2)
    courses = [(system.initial(start), reference(start)) for start in STARTS]
    peers = {"SciPy": [scipy_best(system, f, end) for f, end in courses], "diffrax": [(np.inf, "none")] * len(STARTS)}
    ours = {threads: [(np.inf, "none")] * len(STARTS) for threads in (1, 2)}
    # Runs on two threads have slow spells, so the sides take turns and each keeps its fastest.
    for _ in range(3):
        theirs = [jax_peer.best_time(system, f, T_END_FS, end, ACCURACY) for f, end in courses]
        peers["diffrax"] = list(map(min, peers["diffrax"], theirs))
        for threads, best in ours.items():
            for start, times in enumerate(race_times(f"recine --threads {threads} --method own,rk4,ark4")):
                best[start] = min(best[start], *((wall, method) for method, wall in times.items()))
    for threads, best in ours.items():
        yield f"the best method to 1e-3, threads: {threads}", ", ".join(f"{s * 1e3:.0f} ms (`{n}`)" for s, n in best)
        for peer, theirs in peers.items():
            gains = (f"{their_s / own_s:.0f}× ({name})" for (their_s, name), (own_s, _) in zip(theirs, best))
            yield f"against {peer}'s best", ", ".join(gains)
