"""From whatever holds numbers to the flat arrays of float64 that the native half takes."""

import math
from numbers import Complex, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Shape = tuple[int, ...]


def _regular(value: object, what: str) -> NDArray[Any]:
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{what} has masked values")
    try:
        return np.asarray(value)
    except ValueError as cause:
        raise ValueError(f"{what} is not a regular array: {cause}") from None


def _is_complex(array: NDArray[Any]) -> bool:
    if array.dtype.kind != "O":
        return array.dtype.kind == "c"
    return any(isinstance(item, Complex) and not isinstance(item, Real) for item in array.flat)


def real(value: object, what: str) -> Array:
    """The same numbers, contiguous and in the same shape. Complex numbers, text and masked values are refused."""
    array = value if type(value) is np.ndarray else _regular(value, what)
    if array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned:
        return array
    if _is_complex(array):
        raise TypeError(f"{what} is complex, which only the states of a Problem with a complex y0 may be")
    items = array.flat if array.dtype.kind == "O" else ()
    if array.dtype.kind not in "biufO" or not all(hasattr(item, "__float__") for item in items):
        raise TypeError(f"{what} must hold real numbers, not {'None' if value is None else array.dtype}")
    return np.array(array, dtype=np.float64, order="C")


class Space:
    """The states of one problem. The native half sees a complex number as its real and its imaginary part.

    A state has `count` components, which are `size` real numbers.
    """

    def __init__(self, shape: Shape, is_complex: bool = False) -> None:
        self.shape, self.is_complex, self.count = shape, is_complex, math.prod(shape)
        self.size = self.count * (2 if is_complex else 1)

    @staticmethod
    def of(y0: object) -> "Space":
        array = _regular(y0, "y0")
        return Space(array.shape or (1,), _is_complex(array))

    def numbers(self, value: object, what: str) -> NDArray[Any]:
        """Numbers of a state's type, contiguous and in any shape."""
        if not self.is_complex:
            return real(value, what)
        array = _regular(value, what)
        return np.require(array if _is_complex(array) else real(value, what), np.complex128, ("C", "A", "E"))

    def state(self, value: object, what: str) -> NDArray[Any]:
        """A state in its own shape, flat, or as the column that a LinearOperator may pass. It keeps the shape given."""
        array, shape, count = self.numbers(value, what), self.shape, self.count
        if array.shape not in (shape, (count,), (count, 1)) and not (count == 1 and array.ndim == 0):
            flat = f" or ({count},)" if len(shape) != 1 else ""
            raise ValueError(f"{what} has the shape {array.shape}, but a state has the shape {shape}{flat}")
        return array

    def flat(self, value: object, what: str) -> Array:
        """A state as the native half takes it."""
        array = self.state(value, what).reshape(-1)
        return array.view(np.float64) if self.is_complex else array

    def shaped(self, flat: Array) -> NDArray[Any]:
        """A state of the native half, as the user sees it."""
        return (flat.view(np.complex128) if self.is_complex else flat).reshape(self.shape)

    def stacked(self, flat: Array, count: int) -> NDArray[Any]:
        """So many states of the native half, in front of the state's own axes."""
        return (flat.view(np.complex128) if self.is_complex else flat).reshape(count, *self.shape)


def number(value: object, what: str) -> float:
    """One real number."""
    if isinstance(value, float):
        return value
    array = real(value, what)
    if array.ndim != 0:
        raise ValueError(f"{what} must be one number, but has the shape {array.shape}")
    return float(array)
