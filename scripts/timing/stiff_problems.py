"""Stiff problems by the method of lines, with compiled right-hand sides and the unknowns in order for a narrow band."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, update_wrapper
from typing import Any

import numba
import numpy as np
from numba import carray
from numpy.typing import NDArray

Array = NDArray[np.float64]
# As in C, a division is not checked for zero.
compiled = numba.cfunc("void(float64, CPointer(float64), CPointer(float64))", error_model="numpy")


@dataclass
class Pde:
    """y′ = f(t, y) from t = 0. The Jacobian has `bandwidth` diagonals on each side of the main one."""

    name: str
    cfunc: Any
    t_end: float
    y0: Array
    bandwidth: int

    def on_arrays(self) -> Callable[[float, Array, Array], None]:
        """The same machine code, for contiguous arrays. A call runs no Python, unlike one through ctypes."""
        function = self.cfunc.ctypes

        @numba.njit
        def rhs(t: float, y: Array, out: Array) -> None:
            function(t, y.ctypes, out.ctypes)

        # The entry point spares numba's dispatch on types. The wrapper has the signature that scikit-sundae checks.
        entry_point = rhs.compile("void(float64, float64[::1], float64[::1])")
        return update_wrapper(partial(entry_point), rhs)

    def returning(self) -> Callable[[float, Array], Array]:
        """The same again, as SciPy calls it."""
        rhs = self.on_arrays()

        def fun(t: float, y: Array) -> Array:
            out = np.empty(y.size)
            rhs(float(t), np.ascontiguousarray(y), out)
            return out

        return fun


def centres(n: int) -> Array:
    return (np.arange(n, dtype=np.float64) + 0.5) / n


def brusselator(n: int = 500) -> Pde:
    """uₜ = 1 + u²v − 4u + uₓₓ/50 and vₜ = 3u − u²v + vₓₓ/50 on (0, 1), with u = 1 and v = 3 at the ends."""
    diffusion = (n + 1) ** 2 / 50

    @compiled
    def f(t: float, state: Any, slope: Any) -> None:
        y, out = carray(state, (n, 2)), carray(slope, (n, 2))
        for i in range(n):
            u, v = y[i, 0], y[i, 1]
            u_left, v_left = (y[i - 1, 0], y[i - 1, 1]) if i > 0 else (1.0, 3.0)
            u_right, v_right = (y[i + 1, 0], y[i + 1, 1]) if i < n - 1 else (1.0, 3.0)
            out[i, 0] = 1 + u * u * v - 4 * u + diffusion * (u_left - 2 * u + u_right)
            out[i, 1] = 3 * u - u * u * v + diffusion * (v_left - 2 * v + v_right)

    x = np.arange(1, n + 1) / (n + 1)
    start = np.stack([1 + np.sin(2 * np.pi * x), np.full(n, 3.0)], axis=1)
    return Pde("the Brusselator on a line", f, 10.0, start.ravel(), 2)


def allen_cahn(n: int = 2000) -> Pde:
    """uₜ = u − u³ + uₓₓ/100 on (−1, 1), with u = x at the ends."""
    diffusion = ((n + 1) / 2) ** 2 / 100

    @compiled
    def f(t: float, state: Any, slope: Any) -> None:
        u, out = carray(state, n), carray(slope, n)
        for i in range(n):
            left, right = u[i - 1] if i > 0 else -1.0, u[i + 1] if i < n - 1 else 1.0
            out[i] = u[i] - u[i] ** 3 + diffusion * (left - 2 * u[i] + right)

    x = np.linspace(-1, 1, n + 2)[1:-1]
    return Pde("Allen-Cahn on a line", f, 20.0, 0.53 * x - 0.47 * np.sin(1.5 * np.pi * x), 1)


def cahn_hilliard(n: int = 512) -> Pde:
    """uₜ = μₓₓ with μ = u³ − u − uₓₓ/1000 on (0, 1), and no flux through the ends."""

    @numba.njit(inline="always")
    def potential(u: Array, i: int) -> float:
        return u[i] ** 3 - u[i] - 1e-3 * n**2 * (u[max(i - 1, 0)] - 2 * u[i] + u[min(i + 1, n - 1)])

    @compiled
    def f(t: float, state: Any, slope: Any) -> None:
        u, out = carray(state, n), carray(slope, n)
        left = here = potential(u, 0)
        for i in range(n):
            right = potential(u, min(i + 1, n - 1))
            out[i] = n**2 * (left - 2 * here + right)
            left, here = here, right

    x = centres(n)
    return Pde("Cahn-Hilliard on a line", f, 0.05, 0.1 + 0.3 * np.cos(3 * np.pi * x) + 0.2 * np.cos(4 * np.pi * x), 2)


def graded_diffusion(n: int = 48) -> Pde:
    """uₜ = ∇·((0.01 + u²)∇u) on the unit square, with closed sides. The cells shrink toward a hot corner."""
    faces = np.linspace(0, 1, n + 1) ** 2
    x = (faces[1:] + faces[:-1]) / 2
    per_width = 1 / np.diff(faces)
    per_gap = np.concatenate([[0], 1 / np.diff(x), [0]])

    @numba.njit(inline="always")
    def inflow(here: float, there: float) -> float:
        return (0.01 + (here * here + there * there) / 2) * (there - here)

    @compiled
    def f(t: float, state: Any, slope: Any) -> None:
        u, out = carray(state, (n, n)), carray(slope, (n, n))
        for i in range(n):
            for j in range(n):
                west, east = inflow(u[i, j], u[max(i - 1, 0), j]), inflow(u[i, j], u[min(i + 1, n - 1), j])
                south, north = inflow(u[i, j], u[i, max(j - 1, 0)]), inflow(u[i, j], u[i, min(j + 1, n - 1)])
                along_x = per_width[i] * (per_gap[i] * west + per_gap[i + 1] * east)
                out[i, j] = along_x + per_width[j] * (per_gap[j] * south + per_gap[j + 1] * north)

    start = 0.1 + 2 * np.exp(-10 * x[:, None] ** 2 - 20 * x**2)
    return Pde("nonlinear diffusion on a graded plane", f, 1.0, start.ravel(), n)


def robertson_plane(n: int = 24) -> Pde:
    """Robertson's three species on the unit square, each with a diffusivity of 1e-4 and no flux through the sides."""
    diffusion = 1e-4 * n**2

    @compiled
    def f(t: float, state: Any, slope: Any) -> None:
        y, out = carray(state, (n, n, 3)), carray(slope, (n, n, 3))
        for i in range(n):
            for j in range(n):
                a, b, c = y[i, j, 0], y[i, j, 1], y[i, j, 2]
                first, second = 1e4 * b * c - 0.04 * a, 3e7 * b * b
                for k, reaction in enumerate((first, -first - second, second)):
                    along_x = y[max(i - 1, 0), j, k] + y[min(i + 1, n - 1), j, k]
                    along_y = y[i, max(j - 1, 0), k] + y[i, min(j + 1, n - 1), k]
                    out[i, j, k] = reaction + diffusion * (along_x + along_y - 4 * y[i, j, k])

    x, start = centres(n), np.zeros((n, n, 3))
    start[..., 0] = 1 + 0.5 * np.outer(np.cos(np.pi * x), np.cos(2 * np.pi * x))
    return Pde("Robertson's kinetics with slow diffusion on a plane", f, 100.0, start.ravel(), 3 * n)


def channel(nx: int = 96, ny: int = 24) -> Pde:
    """uₜ + 4y(1 − y)uₓ = ∇²u/20 + 20u²(1 − u) on (0, 4) × (0, 1). A front spreads from u = 1 at the inlet."""
    x, y = 4 * centres(nx), centres(ny)
    advection, diffusion_x, diffusion_y = 4 * y * (1 - y) * nx / 8, (nx / 4) ** 2 / 20, ny**2 / 20

    @compiled
    def f(t: float, state: Any, slope: Any) -> None:
        u, out = carray(state, (nx, ny)), carray(slope, (nx, ny))
        for i in range(nx):
            for j in range(ny):
                here, west, east = u[i, j], u[i - 1, j] if i > 0 else 1.0, u[min(i + 1, nx - 1), j]
                along = diffusion_x * (west - 2 * here + east) - advection[j] * (east - west)
                across = diffusion_y * (u[i, max(j - 1, 0)] - 2 * here + u[i, min(j + 1, ny - 1)])
                out[i, j] = along + across + 20 * here * here * (1 - here)

    start = np.repeat(np.exp(-25 * x**2), ny)
    return Pde("advection, diffusion and reaction in a plane channel", f, 2.0, start, ny)


PDES = (brusselator, allen_cahn, cahn_hilliard, graded_diffusion, robertson_plane, channel)
