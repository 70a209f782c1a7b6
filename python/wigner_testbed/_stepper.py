"""A function that takes one fixed step, as an entrant."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Array, Space, number
from ._diode import part_index
from ._options import optional_count
from ._outsider import FAMILIES, Outsider


class Stepper:
    """A method of fixed steps: `step(system, t, y, h)` gives the state at t + h. It is raced down the ladder of steps.

    `system` is a System, and `y` is flat, as for SciPy's solvers. `h` is negative if the problem runs backward. `order`
    guides the search, and `wigner_testbed.order` measures the true one. `family` is what the reports call it:
    `explicit`, `imex`, `implicit` or `split`.
    """

    def __init__(
        self, step: Callable[..., ArrayLike], order: int, name: str | None = None, *, family: str = "explicit"
    ) -> None:
        if not callable(step):
            raise TypeError(f"step must be a function (system, t, y, h), not {type(step).__name__}")
        self.step, self.order, self.family = step, optional_count(order, "order") or 0, family
        self.name = getattr(step, "__name__", "stepper") if name is None else str(name)
        if not 1 <= self.order <= 100:
            raise ValueError(f"order must be from 1 to 100, not {order}")
        if family not in FAMILIES:
            raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")

    def __repr__(self) -> str:
        return f"<Stepper {self.name!r} of order {self.order}>"

    def _outsider(self, is_complex: bool) -> Outsider:
        def begin(access: Any) -> Callable[[float, Array, float], Array]:
            system = System(access, is_complex)

            def step(t: float, y: Array, h: float) -> Array:
                space = system._begin_step(t, y)
                # A step that is too long may overflow, and the race reports a divergence itself.
                with np.errstate(all="ignore"):
                    return space.flat(self.step(system, t, space.shaped(y), h), f"the result of {self.name}")

            return step

        return Outsider(self.name, self.family, self.order, begin)


class System:
    """The equations y′ = F(t, y), as a Stepper sees them. Every call is counted."""

    def __init__(self, access: Any, is_complex: bool) -> None:
        self._access, self._space, self._t = access, Space((0,), is_complex), 0.0
        self._frozen: object = None

    def rhs(self, t: float, y: ArrayLike) -> NDArray[Any]:
        """F(t, y)."""
        return self._space.shaped(self._access.rhs(t, self._space.flat(y, "y")))

    def jac_vec(self, t: float, y: ArrayLike, v: ArrayLike) -> NDArray[Any]:
        """The Jacobian at (t, y), times v. It is exact if the problem can make it so, and else a difference."""
        return self._space.shaped(self._access.jac_vec(t, self._space.flat(y, "y"), self._space.flat(v, "v")))

    def parts(self, y: ArrayLike, t: float | None = None) -> "FrozenParts":
        """F as Σ Aₖ·y + bₖ, frozen at y and at t, by default the step's start. It has the methods of Parts.

        Part 0 is the stiff one. A Problem has two: its `stiff`, and the rest, which is all source.
        """
        return FrozenParts(self, self._t if t is None else number(t, "t"), self._space.flat(y, "y").copy())

    def _begin_step(self, t: float, y: Array) -> Space:
        if self._space.size != y.size:
            self._space = Space((y.size // 2,), True) if self._space.is_complex else Space(y.shape)
        self._t = t
        return self._space


class FrozenParts:
    """The parts of a System at one state. A part is given by its name or its index."""

    def __init__(self, system: System, t: float, y: Array) -> None:
        self._system, self._at = system, (t, y)
        self.names = tuple(system._access.part_names())

    def apply(self, part: int | str, x: ArrayLike) -> NDArray[Any]:
        """Aₖ·x."""
        space = self._system._space
        return space.shaped(self._access().apply_part(part_index(self.names, part), space.flat(x, "x")))

    def source(self, part: int | str) -> NDArray[Any]:
        """bₖ."""
        return self._system._space.shaped(self._access().source_of_part(part_index(self.names, part)))

    def solve(self, part: int | str, a: float, x: ArrayLike) -> NDArray[Any]:
        """(I − a·Aₖ)⁻¹·x, where a has the sign of the step."""
        space = self._system._space
        return space.shaped(self._access().solve_part(part_index(self.names, part), a, space.flat(x, "x")))

    def _access(self) -> Any:
        """A run has one set of parts, which is frozen again whenever another of these objects has used it."""
        if self._system._frozen is not self._at:
            self._system._access.freeze(*self._at)
            self._system._frozen = self._at
        return self._system._access
