"""A user's own problem."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _events, _native
from ._arrays import Array, Space, number, real
from ._callbacks import Callback, of_slope, of_state
from ._matrices import entries

Args = tuple[Any, ...]
Keyword = tuple[str, object]


class Problem:
    """M·y′ = fun(t, y) over `t_span`, from `y0`. The span may run backward, and `y0` may be complex.

    `fun` is a Python callable, or a compiled `void f(double t, double *y, double *out)` from ctypes, cffi or numba's
    `cfunc`, which runs without the interpreter. It gets a copy of the state, in the shape of `y0`.

    args: further arguments of `fun`, `jac`, `jac_vec`, `stiff` and `events`, as in SciPy.
    jac: `(t, y)` ↦ the Jacobian as a dense or sparse matrix, or a constant matrix, as in SciPy.
    jac_sparsity: where the Jacobian may have entries. Without this or `jac`, they are found by probing `fun`.
    jac_vec: `(t, y, v)` ↦ J·v. It may be compiled too. By default the implicit methods take differences.
    preconditioner: `(t, y, gamma)` ↦ a function that applies about (M − γJ)⁻¹, for GMRES.
    mass: a constant M: dense, sparse or a diagonal. A singular one makes a differential-algebraic system of index 1.
    stiff: a constant linear part A of `fun`, for the IMEX, split and exponential methods. It is a matrix, dense or
        sparse, a diagonal, or the pair `(apply, solve)` with `apply(x)` = A·x and `solve(a, x)` = (M − a·A)⁻¹·x.
        A function `(t, y)` is a part that may be nonlinear, for which the IMEX methods solve by Newton's iteration.
    scale: the size below which a component is of no interest, for all or for each. With none, a small system takes
        sizes from its own solution, and a field has 1, unless its solution is far below that throughout.
    error: `"norm"` for ‖y − reference‖/‖reference‖; `"components"` for the worst |yᵢ − refᵢ|/max(|refᵢ|, scaleᵢ), which
        is the default if `scale` is an array; or a function `(y, reference)`.
    exact: the solution from `y0` at the end time, or as a function of t. It takes the reference's place.
    max_step: no step of any method is longer.
    bounds: `(least, greatest)`, each a number, an array or None. A run that leaves them fails.
    discontinuities: the times at which `fun` jumps. Every method starts afresh there.
    events: an Event or several, or functions `(t, y)` with SciPy's attributes `terminal` and `direction`.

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
        args: Iterable[Any] | None = (),
        jac: Any = None,
        jac_sparsity: Any = None,
        jac_vec: Any = None,
        preconditioner: Any = None,
        mass: Any = None,
        stiff: Any = None,
        scale: ArrayLike | None = None,
        error: str | Callable[[Any, Any], float] | None = None,
        exact: Any = None,
        max_step: float | None = None,
        bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
        discontinuities: ArrayLike | None = None,
        events: Any = None,
    ) -> None:
        args = _args(args)
        self._given = {key: value for key, value in locals().items() if key not in ("self", "name", "t_span", "y0")}
        if not isinstance(name, str):
            raise TypeError(f"a problem's first argument is its name, not {type(name).__name__}")
        self._space = space = Space.of(y0)
        start = space.flat(y0, "y0").copy()
        self.name, self.t_span, self.y0, self.shape = name, _span(t_span), space.shaped(start), space.shape
        keywords: list[Keyword] = [("complex", None)] if space.is_complex else []
        keywords += [
            state(value, space, args) for key, state in STATE.items() if (value := self._given[key]) is not None
        ]
        self._native = _native.Equations(name, of_slope("fun", fun, space, args), self.t_span, start, keywords)
        self._stated = name, self.t_span

    def __getstate__(self) -> dict[str, Any]:
        return {"name": self.name, "t_span": self.t_span, "y0": self.y0, **self._given}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        Problem.__init__(self, **saved)

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}, shape {self.shape}, over {self.t_span}>"

    def _equations(self) -> _native.Equations:
        """With the name and the span that it has now."""
        is_unchanged = self.name is self._stated[0] and self.t_span is self._stated[1]
        return self._native if is_unchanged else self._native.changed(self.name, _span(self.t_span))


def _args(args: Iterable[Any] | None) -> Args:
    try:
        return () if args is None else tuple(args)
    except TypeError:
        raise TypeError(f"Supplied 'args' cannot be unpacked; give a tuple, as in args=({args},)") from None


def _span(t_span: Sequence[float]) -> tuple[float, float]:
    span = real(t_span, "t_span")
    if span.shape != (2,):
        raise ValueError(f"t_span must be two times, not {span.tolist()}")
    return float(span[0]), float(span[1])


def _one_or_each(value: object, space: Space, what: str) -> Array:
    array = real(value, what)
    if array.shape not in ((), space.shape, (space.count,)):
        raise ValueError(f"{what} has the shape {array.shape}, but must be one number or have the shape {space.shape}")
    return array.reshape(-1)


def _scale(scale: ArrayLike, space: Space, _: Args) -> Keyword:
    return ("scales", _one_or_each(scale, space, "scale")) if np.ndim(scale) else ("scale", number(scale, "scale"))


def _bounds(bounds: Any, space: Space, _: Args) -> Keyword:
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise ValueError("bounds must be the pair (least, greatest)")
    ends = (open_end if end is None else end for end, open_end in zip(bounds, (-np.inf, np.inf)))
    return "bounds", tuple(_one_or_each(end, space, "a bound") for end in ends)


def _jac(jac: Any, space: Space, args: Args) -> Keyword:
    if not callable(jac):
        return "constant_jac", entries(jac, space, "jac")
    return "jac", Callback("jac", jac, space, lambda result: entries(result, space, "the result of jac"), args)


def _preconditioner(prepare: Any, space: Space, _: Args) -> Keyword:
    def of_inverse(inverse: object) -> Callback:
        if not callable(inverse):
            given = type(inverse).__name__
            raise TypeError(f"preconditioner must give a function, such as `splu(…).solve`, not {given}")
        return of_state("the preconditioner", inverse, space)

    if not callable(prepare):
        raise TypeError(f"preconditioner must be a function (t, y, gamma), not {type(prepare).__name__}")
    return "preconditioner", Callback("preconditioner", lambda t, gamma, y: prepare(t, y, gamma), space, of_inverse)


def _stiff(stiff: Any, space: Space, args: Args) -> Keyword:
    if isinstance(stiff, tuple | list) and len(stiff) == 2 and all(map(callable, stiff)):
        return "stiff_functions", (
            of_state("stiff's apply", stiff[0], space),
            of_slope("stiff's solve", stiff[1], space, ()),
        )
    if callable(stiff):
        return "nonlinear_stiff", of_slope("stiff", stiff, space, args)
    return "stiff", entries(stiff, space, "stiff", or_diagonal=True)


def _events_of(events: Any, space: Space, args: Args) -> Keyword:
    return "events", [
        _events.stated(event, place, space, args) for place, event in enumerate(_events.listed(events), 1)
    ]


def _exact(exact: Any, space: Space, _: Args) -> Keyword:
    return ("exact", of_state("exact", exact, space)) if callable(exact) else ("exact_end", space.flat(exact, "exact"))


def _error(error: Any, space: Space, _: Args) -> Keyword:
    if not callable(error):
        return "error", error
    return "error_function", Callback("error", error, space, lambda result: number(result, "the result of error"))


# How each keyword is stated to the native half, which checks it, in the order that it needs.
STATE: dict[str, Callable[[Any, Space, Args], Keyword]] = {
    "jac": _jac,
    "jac_sparsity": lambda pattern, space, _: ("jac_sparsity", entries(pattern, space, "jac_sparsity")),
    "jac_vec": lambda product, space, args: ("jac_vec", of_slope("jac_vec", product, space, args, vectors=2)),
    "preconditioner": _preconditioner,
    "mass": lambda mass, space, _: ("mass", entries(mass, space, "mass", or_diagonal=True)),
    "stiff": _stiff,
    "scale": _scale,
    "max_step": lambda step, *_: ("max_step", number(step, "max_step")),
    "bounds": _bounds,
    "discontinuities": lambda times, *_: ("discontinuities", real(times, "discontinuities").reshape(-1)),
    "events": _events_of,
    "exact": _exact,
    "error": _error,
}
