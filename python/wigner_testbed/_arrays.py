"""From whatever holds numbers to the flat arrays of float64 that the native half takes."""

import math
from numbers import Complex, Real

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Shape = tuple[int, ...]


def real(value: object, what: str) -> Array:
    """The same numbers, contiguous and in the same shape. Complex numbers, text and masked values are refused."""
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise ValueError(f"{what} has masked values")
    try:
        array = np.asarray(value)
    except ValueError as cause:
        raise ValueError(f"{what} is not a regular array: {cause}") from None
    items = list(array.flat) if array.dtype.kind == "O" else []
    if array.dtype.kind == "c" or any(isinstance(item, Complex) and not isinstance(item, Real) for item in items):
        raise TypeError(f"{what} is complex; write its real and imaginary parts as components of their own")
    if array.dtype.kind not in "biufO" or not all(hasattr(item, "__float__") for item in items):
        raise TypeError(f"{what} must hold real numbers, not {'None' if value is None else array.dtype}")
    if array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned:
        return array
    return np.array(array, dtype=np.float64, order="C")


def state(value: object, shape: Shape, what: str) -> Array:
    """A state in its own shape, flat, or as the column that a LinearOperator may pass. It keeps the shape given."""
    array, size = real(value, what), math.prod(shape)
    if array.shape not in (shape, (size,), (size, 1)) and not (size == 1 and array.ndim == 0):
        flat = f" or ({size},)" if len(shape) != 1 else ""
        raise ValueError(f"{what} has the shape {array.shape}, but a state has the shape {shape}{flat}")
    return array


def number(value: object, what: str) -> float:
    """One real number."""
    array = real(value, what)
    if array.ndim != 0:
        raise ValueError(f"{what} must be one number, but has the shape {array.shape}")
    return float(array)
