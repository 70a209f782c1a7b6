"""A user's own problem."""

import functools
import math
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, Shape, number, real
from ._callbacks import Callback, callback

# A step of an IMEX method solves with at most so many different shifts, as a rule.
FACTORISATIONS_KEPT = 8


class Problem:
    """y′ = fun(t, y) over `t_span`, from `y0`.

    `fun` is a Python callable, or a compiled `void f(double t, double *y, double *out)` from ctypes, cffi or numba's
    `cfunc`, which runs without the interpreter. It gets a copy of the state, in the shape of `y0`.

    jac_vec: `(t, y, v)` ↦ J·v, for the implicit methods. It may be compiled too. By default they take differences.
    stiff: a constant linear part A of `fun`, for the IMEX and split methods. It is a matrix, dense or sparse, a vector
        for a diagonal, or the pair `(apply, solve)` with `apply(x)` = A·x and `solve(a, x)` = (I − a·A)⁻¹·x.
    scale: the size below which a component is of no interest. A solution far below it gives its own size.
    bounds: `(least, greatest)`, each a number, an array or None. A run that leaves them fails.
    discontinuities: the times at which `fun` jumps. Every method starts afresh there.
    """

    name: str
    t_span: tuple[float, float]
    y0: Array
    shape: Shape

    def __init__(
        self,
        name: str,
        fun: Any,
        t_span: Sequence[float],
        y0: ArrayLike,
        *,
        jac_vec: Any = None,
        stiff: Any = None,
        scale: float = 1.0,
        bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
        discontinuities: ArrayLike = (),
    ) -> None:
        if not isinstance(name, str):
            raise TypeError(f"a problem's first argument is its name, not {type(name).__name__}")
        span, self.y0 = real(t_span, "t_span"), np.atleast_1d(real(y0, "y0")).copy()
        if span.shape != (2,) or not (np.isfinite(span).all() and span[0] < span[1]):
            raise ValueError(f"t_span must be two finite times, the earlier first, not {span.tolist()}")
        if not (self.y0.size and np.isfinite(self.y0).all()):
            raise ValueError("y0 must hold at least one value, and only finite ones")
        if not 0 < number(scale, "scale") < math.inf:
            raise ValueError(f"scale must be positive and finite, not {scale}")
        self.name, self.t_span, self.shape = name, (float(span[0]), float(span[1])), self.y0.shape
        self._statement = SimpleNamespace(
            size=self.y0.size,
            rhs=callback("fun", fun, self.shape, self.y0.size),
            jac_vec=None if jac_vec is None else callback("jac_vec", jac_vec, self.shape, self.y0.size, vectors=2),
            stiff=None if stiff is None else _stiff_part(stiff, self.shape),
            scale=float(scale),
            bounds=None if bounds is None else _bounds(bounds, self.shape),
            discontinuities=real(discontinuities, "discontinuities").reshape(-1).tolist(),
        )

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}, shape {self.shape}, over {self.t_span}>"

    def _equations(self) -> _native.Equations:
        return _native.Equations(SimpleNamespace(name=self.name, t_span=tuple(self.t_span), **vars(self._statement)))


def _bounds(bounds: Any, shape: Shape) -> list[tuple[float, float]]:
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise ValueError("bounds must be the pair (least, greatest)")
    ends = [real(end if end is not None else open_end, "a bound") for end, open_end in zip(bounds, (-np.inf, np.inf))]
    for end in ends:
        if end.shape not in ((), shape):
            raise ValueError(f"a bound has the shape {end.shape}, but a state has the shape {shape}")
    least, greatest = (end.reshape(-1).tolist() for end in np.broadcast_arrays(*ends))
    return list(zip(least, greatest))


def _stiff_part(stiff: Any, shape: Shape) -> tuple[Callback, Callback]:
    size = math.prod(shape)
    if isinstance(stiff, tuple | list) and len(stiff) == 2 and all(map(callable, stiff)):
        (apply, solve), given = stiff, shape
    elif callable(stiff):
        raise TypeError(
            "stiff must be a matrix, a diagonal or the pair (apply, solve): a product alone cannot be solved"
        )
    else:
        (apply, solve), given = _of_matrix(stiff, shape), (size,)
    return callback("stiff's apply", lambda _, x: apply(x), given, size), callback("stiff's solve", solve, given, size)


def _of_matrix(stiff: Any, shape: Shape) -> tuple[Callable[[Array], Array], Callable[[float, Array], Array]]:
    from scipy import linalg, sparse
    from scipy.sparse.linalg import splu

    size, is_sparse = math.prod(shape), sparse.issparse(stiff)
    matrix: Any = sparse.csc_matrix(stiff, copy=True) if is_sparse else real(stiff, "stiff").copy()
    if is_sparse:
        matrix.data = real(matrix.data, "stiff")
    if not is_sparse and matrix.shape in (shape, (size,)):
        diagonal = matrix.reshape(-1)
        return (lambda x: diagonal * x), (lambda a, x: x / (1 - a * diagonal))
    if matrix.shape != (size, size):
        raise ValueError(f"stiff has the shape {matrix.shape}, but must have ({size}, {size}) or {shape}")

    @functools.lru_cache(FACTORISATIONS_KEPT)
    def factorised(a: float) -> Callable[[Array], Array]:
        if is_sparse:
            return splu(sparse.identity(size, format="csc") - a * matrix).solve
        factors = linalg.lu_factor(np.identity(size) - a * matrix, check_finite=False)
        return functools.partial(linalg.lu_solve, factors, check_finite=False)

    return (lambda x: matrix @ x), (lambda a, x: factorised(a)(x))
