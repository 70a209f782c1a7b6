"""A solver of SciPy's kind, as an entrant."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._arrays import Array, Space, real
from ._outsider import Outsider

# A dense Jacobian of more unknowns than this takes too long to form and to factorise.
MOST_DENSE = 2000
# Up to this many unknowns, a dense Jacobian is faster than SciPy's sparse LU.
FEWEST_SPARSE = 60
# The options by which a solver is told of the Jacobian.
MATRIX_OPTIONS = {"jac", "jac_sparsity", "lband", "uband"}


class Solver:
    """A subclass of SciPy's OdeSolver with options of its own, as in `Solver(BDF, name="mine", jac_sparsity=pattern)`.

    The race sets `rtol`, and also `atol` unless you do. An implicit solver that is told nothing of the Jacobian gets
    the problem's matrix or its pattern.
    """

    def __init__(self, solver: type, *, name: str | None = None, **options: Any) -> None:
        from scipy import integrate

        if not (isinstance(solver, type) and issubclass(solver, integrate.OdeSolver)):
            raise TypeError(f"{getattr(solver, '__name__', solver)!r} is not a subclass of scipy.integrate.OdeSolver")
        if "rtol" in options:
            raise ValueError("the race searches for rtol; to try certain ones, give them to compare as tol")
        self.solver, self.name, self.options = solver, solver.__name__ if name is None else str(name), options
        self._parameters = inspect.signature(solver).parameters
        implicit = integrate.BDF | integrate.Radau | integrate.LSODA
        self._is_implicit = issubclass(solver, implicit) or "jac" in self._parameters
        self._is_banded = issubclass(solver, integrate.LSODA)
        # These two refuse a complex state, and get its real and imaginary parts.
        self._takes_complex = bool(options) and not issubclass(solver, integrate.Radau | integrate.LSODA)

    def __repr__(self) -> str:
        return f"<Solver {self.name!r}>"

    def _takes(self, option: str) -> bool:
        return option in self._parameters or any(each.kind is each.VAR_KEYWORD for each in self._parameters.values())

    def _outsider(self, is_complex: bool) -> Outsider:
        # A solver's own options speak of the problem as the user stated it. Ours speak of its real form.
        as_complex = is_complex and self._takes_complex

        def begin(access: Any, t0: float, y0: Array, t_end: float, rtol: float, atol: Any, longest: float) -> Any:
            space = Space((y0.size // 2,), True) if as_complex else Space(y0.shape)
            offered = {"rtol": max(rtol, 2.3e-14), "atol": atol[::2] if as_complex and np.ndim(atol) else atol}
            options = {name: value for name, value in {**offered, "vectorized": False}.items() if self._takes(name)}
            options |= self.options
            if longest < math.inf and self._takes("max_step"):
                options["max_step"] = min(longest, options.get("max_step", math.inf))
            if self._is_implicit and not MATRIX_OPTIONS & self.options.keys() and not as_complex:
                matrix = self._matrix_options(access, (t0, t_end), y0)
                if isinstance(matrix, str):
                    return matrix
                options |= matrix
            fun = _function(access, space, options.get("vectorized", False))
            with np.errstate(all="ignore"):
                return Running(self.solver(fun, t0, space.shaped(y0), t_end, **options), as_complex)

        return Outsider(self.name, "implicit" if self._is_implicit else "explicit", None, begin)

    def _matrix_options(self, access: Any, t_span: tuple[float, float], y0: Array) -> Any:
        """What the solver can take of the Jacobian, or else why it cannot run."""
        size = y0.size
        dense = f"it needs a dense Jacobian of {size} × {size}"
        if access.is_matrix_free():
            return f"{dense}, and this problem offers only products with a vector"
        takes_sparse = self._takes("jac_sparsity") and not self._is_banded and size >= FEWEST_SPARSE
        is_constant = access.jacobian_is_constant()
        if is_constant is not None and self._takes("jac") and (takes_sparse or size < FEWEST_SPARSE):

            def jac(t: float, y: Any) -> Any:
                matrix = _sparse(size, *access.jacobian(t, real(y, "y")))
                return matrix if takes_sparse else matrix.toarray()

            return {"jac": jac(t_span[0], y0) if is_constant and not self._is_banded else jac}
        if size >= FEWEST_SPARSE and (places := access.pattern(t_span, y0)) is not None:
            rows, columns = places
            if takes_sparse:
                return {"jac_sparsity": _sparse(size, places, np.ones(len(rows)))}
            below = rows.astype(np.intp) - columns.astype(np.intp)
            lband, uband = int(below.max(initial=0)), int(-below.min(initial=0))
            if self._takes("lband") and lband + uband < min(size / 2, MOST_DENSE):
                return {"lband": lband, "uband": uband}
        return {} if size <= MOST_DENSE else f"{dense}, which would take too long"


def _sparse(size: int, places: Any, values: Array) -> Any:
    from scipy import sparse

    return sparse.csc_array((values, tuple(each.astype(np.intp) for each in places)), shape=(size, size))


def _function(access: Any, space: Space, vectorized: bool) -> Callable[[float, Any], Any]:
    def fun(t: float, y: Any) -> Any:
        return space.shaped(access.rhs(t, space.flat(y, "y")))

    return (lambda t, columns: np.stack([fun(t, y) for y in np.transpose(columns)], axis=1)) if vectorized else fun


class Running:
    """One run of a solver. Each call gives a time and a state, or says why the solver failed."""

    def __init__(self, solver: Any, is_complex: bool) -> None:
        self._solver, self._is_complex = solver, is_complex
        methods = (type(solver).dense_output, type(solver)._dense_output_impl)
        self._interpolates = any(not method.__qualname__.startswith("OdeSolver.") for method in methods)
        self._ends: list[tuple[float, Any]] = [(solver.t, np.array(solver.y))]
        self._slopes: dict[float, Any] = {}

    def advance(self) -> tuple[float, Array] | str:
        if self._solver.status != "running":
            return "the solver ended early"
        # A trial step may overflow, and the race reports a divergence itself.
        with np.errstate(all="ignore"):
            message = self._solver.step()
        if self._solver.status == "failed":
            return str(message)
        if not self._interpolates:
            self._ends = [self._ends[-1], (self._solver.t, np.array(self._solver.y))]
        return float(self._solver.t), self._flat(self._solver.y, "the solver's state")

    def interpolate(self, t: float) -> tuple[float, Array]:
        y = self._solver.dense_output()(t) if self._interpolates else self._hermite(t)
        return t, self._flat(y, "the solver's dense output")

    def _hermite(self, t: float) -> Any:
        """The cubic through the ends of the last step, for a solver that has no dense output."""
        (t0, y0), (t1, y1) = self._ends
        known = self._slopes
        self._slopes = {at: known[at] if at in known else np.array(self._solver.fun(at, y)) for at, y in self._ends}
        h, share = t1 - t0, (t - t0) / (t1 - t0)
        bend = (1 - 2 * share) * (y1 - y0) + (share - 1) * h * self._slopes[t0] + share * h * self._slopes[t1]
        return y0 + share * (y1 - y0) + share * (share - 1) * bend

    def _flat(self, y: Any, what: str) -> Array:
        return Space(np.shape(y), self._is_complex).flat(y, what)
