"""A user's own problem."""

import math
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Array, Space, number, real
from ._callbacks import Callback, callback
from ._matrices import Entries, constant, entries


class Problem:
    """M·y′ = fun(t, y) over `t_span`, from `y0`. The span may run backward, and `y0` may be complex.

    `fun` is a Python callable, or a compiled `void f(double t, double *y, double *out)` from ctypes, cffi or numba's
    `cfunc`, which runs without the interpreter. It gets a copy of the state, in the shape of `y0`.

    jac: `(t, y)` ↦ the Jacobian as a dense or sparse matrix, or a constant matrix, as in SciPy.
    jac_sparsity: where the Jacobian may have entries. Without this or `jac`, they are found by probing `fun`.
    jac_vec: `(t, y, v)` ↦ J·v. It may be compiled too. By default the implicit methods take differences.
    preconditioner: `(t, y, gamma)` ↦ a function that applies about (M − γJ)⁻¹, for GMRES.
    mass: a constant M: dense, sparse or a diagonal. A singular one makes a differential-algebraic system of index 1.
    stiff: a constant linear part A of `fun`, for the IMEX, split and exponential methods. It is a matrix, dense or
        sparse, a diagonal, or the pair `(apply, solve)` with `apply(x)` = A·x and `solve(a, x)` = (M − a·A)⁻¹·x.
    scale: the size below which a component is of no interest, for all or for each. A solution that is far below one
        common scale throughout gives its own size.
    error: `"norm"` for ‖y − reference‖/‖reference‖; `"components"` for the worst |yᵢ − refᵢ|/max(|refᵢ|, scaleᵢ), which
        is the default if `scale` is an array; or a function `(y, reference)`.
    exact: the solution from `y0` at the end time, or as a function of t. It takes the reference's place.
    max_step: no step of any method is longer.
    bounds: `(least, greatest)`, each a number, an array or None. A run that leaves them fails.
    discontinuities: the times at which `fun` jumps. Every method starts afresh there.

    A problem can be pickled if its parts can.
    """

    name: str
    t_span: tuple[float, float]
    y0: NDArray[Any]
    shape: tuple[int, ...]

    def __init__(
        self,
        name: str,
        fun: Any,
        t_span: Sequence[float],
        y0: ArrayLike,
        *,
        jac: Any = None,
        jac_sparsity: Any = None,
        jac_vec: Any = None,
        preconditioner: Any = None,
        mass: Any = None,
        stiff: Any = None,
        scale: ArrayLike = 1.0,
        error: str | Callable[[Any, Any], float] | None = None,
        exact: Any = None,
        max_step: float | None = None,
        bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
        discontinuities: ArrayLike = (),
    ) -> None:
        self._given = {key: value for key, value in locals().items() if key not in ("self", "name", "t_span", "y0")}
        if not isinstance(name, str):
            raise TypeError(f"a problem's first argument is its name, not {type(name).__name__}")
        self._space = space = Space.of(y0)
        span, self.y0 = real(t_span, "t_span"), space.shaped(space.flat(y0, "y0")).copy()
        if span.shape != (2,) or not (np.isfinite(span).all() and span[0] != span[1]):
            raise ValueError(f"t_span must be two different finite times, not {span.tolist()}")
        if not (self.y0.size and np.isfinite(self.y0).all()):
            raise ValueError("y0 must hold at least one value, and only finite ones")
        longest = math.inf if max_step is None else number(max_step, "max_step")
        if not longest > 0:
            raise ValueError(f"max_step must be positive, not {max_step}")
        self.name, self.t_span, self.shape = name, (float(span[0]), float(span[1])), space.shape
        self._exact_start = self.y0.copy(), self.t_span
        self._statement = SimpleNamespace(
            size=space.size,
            is_complex=space.is_complex,
            rhs=callback("fun", fun, space),
            jac_vec=None if jac_vec is None else callback("jac_vec", jac_vec, space, vectors=2),
            jac=_jacobian(jac, space) if callable(jac) else None,
            constant_jac=None if jac is None or callable(jac) else constant(jac, space, "jac"),
            sparsity=None if jac_sparsity is None else entries(jac_sparsity, space, "jac_sparsity", is_pattern=True),
            mass=None if mass is None else constant(mass, space, "mass", or_diagonal=True),
            stiff=None if stiff is None else _stiff_part(stiff, space),
            preconditioner=None if preconditioner is None else _preconditioner(preconditioner, space),
            max_step=longest,
            bounds=None if bounds is None else _bounds(bounds, space),
            discontinuities=real(discontinuities, "discontinuities").reshape(-1).tolist(),
            answer=None if exact is None or callable(exact) else _finite(space.flat(exact, "exact").copy()),
            exact=(lambda t: _finite(space.flat(exact(t), "the result of exact"))) if callable(exact) else None,
            **_scales(scale, space),
            **_error(error, space),
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"name": self.name, "t_span": self.t_span, "y0": self.y0, **self._given}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Problem.__init__(self, **saved)

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}, shape {self.shape}, over {self.t_span}>"

    def _equations(self, starts: Sequence[Array]) -> _native.Equations:
        """`exact` belongs to the start and the span that it was given with, and is dropped for any other."""
        statement = {"name": self.name, "t_span": tuple(self.t_span), **vars(self._statement)}
        y0, (t_start, t_end) = self._exact_start
        if self.t_span[0] != t_start or not all(np.array_equal(start, self._space.flat(y0, "y0")) for start in starts):
            statement.update(answer=None, exact=None)
        if self.t_span[1] != t_end:
            statement.update(answer=None)
        return _native.Equations(SimpleNamespace(**statement))


def _finite(exact: Array) -> Array:
    if not np.isfinite(exact).all():
        raise ValueError("exact must hold only finite values")
    return exact


def _scales(scale: ArrayLike, space: Space) -> dict[str, Any]:
    scales = real(scale, "scale")
    if scales.shape not in ((), space.shape, (space.count,)):
        raise ValueError(f"scale has the shape {scales.shape}, but must be one number or have the shape {space.shape}")
    if not ((scales > 0) & (scales < math.inf)).all():
        raise ValueError(f"scale must be positive and finite, not {scales}")
    each = np.repeat(scales.reshape(-1), space.size // space.count) if scales.ndim else None
    return {"scale": float(scales.min()), "scales": each}


def _error(error: Any, space: Space) -> dict[str, Any]:
    def measure(y: Array, reference: Array) -> float:
        return number(error(space.shaped(y), space.shaped(reference)), "the result of error")

    if not (callable(error) or error is None or isinstance(error, str) and error in ("norm", "components")):
        raise ValueError(f'error must be "norm", "components" or a function (y, reference), not {error!r}')
    return {"error_name": None if callable(error) else error, "error": measure if callable(error) else None}


def _bounds(bounds: Any, space: Space) -> list[tuple[float, float]]:
    if space.is_complex:
        raise ValueError("bounds need a real problem, and y0 is complex")
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise ValueError("bounds must be the pair (least, greatest)")
    ends = [real(end if end is not None else open_end, "a bound") for end, open_end in zip(bounds, (-np.inf, np.inf))]
    for end in ends:
        if end.shape not in ((), space.shape):
            raise ValueError(f"a bound has the shape {end.shape}, but a state has the shape {space.shape}")
    least, greatest = (end.reshape(-1).tolist() for end in np.broadcast_arrays(*ends))
    return list(zip(least, greatest))


def _jacobian(jac: Callable[[float, Any], Any], space: Space) -> Callable[[float, Array], Entries]:
    return lambda t, y: entries(jac(t, space.shaped(y)), space, "the result of jac")


def _preconditioner(prepare: Any, space: Space) -> Callable[[float, Array, float], Callback]:
    def setup(t: float, y: Array, gamma: float) -> Callback:
        inverse = prepare(t, space.shaped(y), gamma)
        if not callable(inverse):
            given = type(inverse).__name__
            raise TypeError(f"preconditioner must give a function, such as `splu(…).solve`, not {given}")
        return callback("the preconditioner", lambda _, x: inverse(x), space)

    if not callable(prepare):
        raise TypeError(f"preconditioner must be a function (t, y, gamma), not {type(prepare).__name__}")
    return setup


def _stiff_part(stiff: Any, space: Space) -> tuple[Callback, Callback] | Entries:
    if isinstance(stiff, tuple | list) and len(stiff) == 2 and all(map(callable, stiff)):
        apply, solve = stiff
        product = callback("stiff's apply", lambda _, x: apply(x), space)
        return product, callback("stiff's solve", solve, space)
    if callable(stiff):
        raise TypeError(
            "stiff must be a matrix, a diagonal or the pair (apply, solve): a product alone cannot be solved"
        )
    return constant(stiff, space, "stiff", or_diagonal=True)
