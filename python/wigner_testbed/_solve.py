"""Single runs, on the diode, a standard problem or a user's own."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, Space, real
from ._diode import Wigner
from ._listener import Listener, Overrides, Path
from ._methods import MethodLike
from ._options import optional_number
from ._problem import Problem
from ._subject import Start, subject


class Outputs(NamedTuple):
    """What a run keeps beside its last state."""

    times: Array
    keeps_steps: bool
    dense_output: bool


class DenseSolution:
    """A run's solution as a function of time. As in SciPy, several times give the states along the last axis."""

    def __init__(self, ts: Array, native: Any, space: Space) -> None:
        self.ts, self._native, self._space = ts, native, space
        self.t_min, self.t_max = sorted((float(ts[0]), float(ts[-1])))
        self.n_segments = len(ts) - 1

    def __call__(self, t: ArrayLike) -> NDArray[Any]:
        times = real(t, "t")
        if times.ndim > 1:
            raise ValueError(f"t must be one time or a flat array of them, not of the shape {times.shape}")
        states = self._space.stacked(self._native.at(times.reshape(-1)), times.size)
        return np.moveaxis(states, 0, -1) if times.ndim else states[0]


@dataclass(frozen=True, eq=False)
class Solution:
    """One run. `y` is the state at `t`, which is the end time or that of a terminal event if `status` is `ok`.
    Otherwise `message` says why not.

    `states` has one state for each of `times`, in front of the state's own axes. One that was not reached is NaN.
    `t_events` and `y_events` have an array for each of the problem's events, with the states before any reset.
    """

    method: str
    status: str
    message: str
    t: float
    y: Array = field(repr=False)
    times: Array = field(repr=False)
    states: Array = field(repr=False)
    steps: int
    rejected: int
    rhs_evals: int
    jac_vecs: int
    part_solves: int
    linear_iters: int
    wall_s: float
    linear_solver: str | None
    jacobians: int
    factorisations: int
    t_events: list[Array] = field(repr=False)
    y_events: list[Array] = field(repr=False)
    sol: DenseSolution | None = field(repr=False)


def solve(
    problem: Wigner | Problem | Path,
    method: MethodLike | None = None,
    *,
    tol: float | None = None,
    dt: float | None = None,
    initial: Start | None = None,
    times: ArrayLike = (),
    dense_output: bool = False,
    preconditioner: str = "auto",
    linear_solver: str = "auto",
    scale: float | None = None,
    budget: float | None = None,
    overrides: Overrides | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Solution:
    """Integrates one trajectory, as `wigner run` does, and writes no file.

    `method` is whatever `compare` takes; by default that of `wigner run`, or `bdf` for a Problem. `initial` is a
    start's name, a .npy file or a state. The states at `times` are interpolated, and `dense_output` gives the solution
    at any time as `sol`. Neither moves a step. A run that breaks down gives a status, not an exception. `scale`
    takes the place of the problem's own.
    """
    outputs = Outputs(real(times, "times").reshape(-1).copy(), False, bool(dense_output))
    with Listener("wigner_testbed.solve", threads, progress) as listener:
        given = subject(problem, overrides, initial, listener)
        integration = given.integration(method, tol, dt, preconditioner, linear_solver)
        integration.scale = optional_number(scale, "scale")
        found = _native.solve(given, integration, outputs, optional_number(budget, "budget"), None, None, listener)
    space, sol = given.space, found["sol"]
    found.update(
        y=space.shaped(found["y"]),
        times=outputs.times,
        states=space.stacked(found["states"], len(outputs.times)),
        t_events=[times for times, _ in found["events"]],
        y_events=[space.stacked(states, len(times)) for times, states in found["events"]],
        sol=sol and DenseSolution(sol.times(), sol, space),
    )
    return Solution(**{name: found[name] for name in Solution.__dataclass_fields__})
