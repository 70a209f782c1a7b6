"""The diode, as a benchmark for any solver."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, Shape, Space, number
from ._listener import Listener, Overrides, Path, assignments


class Wigner:
    """The Wigner-Poisson equation of a cylindrical resonant tunnelling diode, with time in fs.

    `case` is a built-in name or a TOML file, and `overrides` changes its keys, as in `{"grid.nr": 4}`. A state has the
    shape `shape`, which is (nr, nz, nkr, nkz), or is flat; a result has the shape of what it was made from.
    """

    name: str
    toml: str
    shape: Shape
    size: int
    t_span: tuple[float, float]
    scale: float
    r_nm: Array
    z_nm: Array
    kr_per_nm: Array
    kz_per_nm: Array

    def __init__(
        self, case: Path = "recine", overrides: Overrides | None = None, *, threads: int | None = None
    ) -> None:
        with Listener("", threads) as listener:
            self._build(_native.Source(case, assignments(overrides), listener), listener)

    def _build(self, source: _native.Source, listener: Listener) -> None:
        self.name, self.toml, t_end = source.device()
        self._source, self._diode, self._threads = source, _native.Diode(source, listener), listener.threads
        self.shape, self.t_span, self.scale = tuple(source.shape()), (0.0, t_end), self._diode.scale()
        self._space = Space(self.shape)
        self.size = self._space.size
        self.r_nm, self.z_nm, self.kr_per_nm, self.kz_per_nm = map(np.array, self._diode.axes())

    def __getstate__(self) -> tuple[str, str, str, int | None]:
        # The third item is kept for the pickles of earlier releases.
        return self.name, self.toml, "", self._threads

    def __setstate__(self, saved: tuple[str, str, str, int | None]) -> None:
        name, toml, _, threads = saved
        with Listener("", threads) as listener:
            self._build(_native.Source.parse(name, toml), listener)

    def __repr__(self) -> str:
        return f"<Wigner {self.name!r}, shape {self.shape}, until {self.t_span[1]:g} fs>"

    def initial(self, name: str = "fermi") -> Array:
        """The start `zero`, `pseudo-fermi`, `central` or `fermi`."""
        out = np.empty(self.shape)
        self._diode.initial(name, out.reshape(-1))
        return out

    def rhs(self, t: float, y: ArrayLike) -> Array:
        """F(t, y), in 1/fs."""
        number(t, "t")  # Only checked, since the equation does not depend on the time.
        return self._map(self._diode.rhs, (), y=y)

    def jac_vec(self, t: float, y: ArrayLike, v: ArrayLike) -> Array:
        """The exact Jacobian at y, times v."""
        return self._map(self._diode.jac_vec, (number(t, "t"),), y=y, v=v)

    def parts(self, y: ArrayLike) -> "Parts":
        """The additive parts, with the potential and the density frozen at this state."""
        return Parts(self, y)

    def norm(self, y: ArrayLike) -> float:
        """The phase-space norm, in which the race measures errors."""
        return float(self._observe("norm", y)[0])

    def electrons(self, y: ArrayLike) -> float:
        """The number of electrons in the device."""
        return float(self._observe("electrons", y)[0])

    def current(self, y: ArrayLike) -> float:
        """The terminal current density in A/cm²."""
        return float(self._observe("current", y)[0])

    def current_profile(self, y: ArrayLike) -> Array:
        """The current density in A/cm², with the shape (nr, nz)."""
        return self._observe("current_profile", y).reshape(self.shape[:2])

    def density(self, y: ArrayLike) -> Array:
        """The electron density in 1/cm³, with the shape (nr, nz)."""
        return self._observe("density", y).reshape(self.shape[:2])

    def energy(self, y: ArrayLike) -> Array:
        """The potential energy in eV, with the shape (nr, nz)."""
        return self._observe("energy", y).reshape(self.shape[:2])

    def _observe(self, name: str, y: ArrayLike) -> Array:
        return self._diode.observe(name, self._space.flat(y, "y"))

    def _map(self, function: Callable[..., None], numbers: tuple[float, ...], **given: ArrayLike) -> Array:
        arrays = [self._space.state(value, name) for name, value in given.items()]
        out = np.empty(arrays[-1].shape)
        function(*numbers, *(array.reshape(-1) for array in arrays), out.reshape(-1))
        return out


class Parts:
    """The diode's right-hand side as Σ Aₖ·y + bₖ, frozen at one state. A part is given by its name or its index."""

    names: tuple[str, ...]

    def __init__(self, diode: Wigner, y: ArrayLike) -> None:
        self._diode, self._y = diode, diode._space.state(y, "y").copy()
        self.names = tuple(diode._diode.part_names())

    def apply(self, part: int | str, x: ArrayLike) -> Array:
        """Aₖ·x."""
        return self._diode._map(self._diode._diode.apply_part, (self._index(part),), y=self._y, x=x)

    def source(self, part: int | str) -> Array:
        """bₖ."""
        return self._diode._map(self._diode._diode.source_of_part, (self._index(part),), y=self._y)

    def solve(self, part: int | str, a: float, x: ArrayLike) -> Array:
        """(I − a·Aₖ)⁻¹·x, for a ≥ 0."""
        return self._diode._map(self._diode._diode.solve_part, (self._index(part), number(a, "a")), y=self._y, x=x)

    def _index(self, part: int | str) -> int:
        return part_index(self.names, part)


def part_index(names: tuple[str, ...], part: int | str) -> int:
    for index, name in enumerate(names):
        if part in (index, name):
            return index
    raise ValueError(f"there is no part {part!r}; the parts are {', '.join(names)}")
