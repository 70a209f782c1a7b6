"""A user's functions, as the native half calls them."""

import ctypes
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ._arrays import Array, Shape, state

INTEGERS = (ctypes.c_int, ctypes.c_uint, ctypes.c_long, ctypes.c_ulong, ctypes.c_longlong, ctypes.c_ulonglong)


@dataclass(frozen=True)
class Callback:
    """A function of a number and one or two states."""

    name: str
    function: object
    convert: Callable[[object], Array]
    address: int | None = None
    returns_status: bool = False
    last_argument: int = 0


def callback(name: str, function: Any, shape: Shape, size: int, vectors: int = 1) -> Callback:
    """Takes a Python callable, or a function of ctypes, cffi, numba's cfunc or SciPy's LowLevelCallable."""

    def convert(result: object) -> Array:
        return state(result, shape, f"the result of {name}").reshape(-1)

    def shaped(number: float, *flat: Array) -> object:
        return function(number, *(array.reshape(shape) for array in flat))

    if (found := _compiled(function)) is None:
        if not callable(function):
            raise TypeError(f"{name} must be callable, not {type(function).__name__}")
        return Callback(name, function if len(shape) == 1 else shaped, convert)
    address, result, kinds = found
    # d is a double, p a pointer to doubles, v any pointer, i an integer and n nothing.
    if not (address and result in "ni" and re.fullmatch(f"d[pv]{{{vectors + 1}}}[iv]?", kinds)):
        inputs = "double *y, double *v" if vectors == 2 else "double *y"
        raise TypeError(
            f"a compiled {name} must be void f(double t, {inputs}, double *out); it may take the size or a null "
            "void * last, and return an int that is 0 on success"
        )
    return Callback(name, function, convert, address, result == "i", size if kinds.endswith("i") else 0)


def _compiled(function: Any) -> tuple[int, str, str] | None:
    """The address, and the kinds of the result and of the arguments."""
    scipy = sys.modules.get("scipy._lib._ccallback")
    if scipy and isinstance(function, scipy.LowLevelCallable):
        if function.user_data is not None:
            raise TypeError("the user_data of a LowLevelCallable is not passed on")
        function = function.function
    if hasattr(function, "address") and hasattr(function, "ctypes"):
        function = function.ctypes
    if isinstance(function, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        kinds = "".join(map(_ctypes_kind, function.argtypes or ()))
        return ctypes.cast(function, ctypes.c_void_p).value or 0, _ctypes_kind(function.restype), kinds
    if "_cffi_backend" in sys.modules:
        ffi = sys.modules["_cffi_backend"].FFI()
        if isinstance(function, ffi.CData) and (signature := ffi.typeof(function)).kind == "function":
            kinds = "".join(_cffi_kind(argument.cname) for argument in signature.args)
            return int(ffi.cast("uintptr_t", function)), _cffi_kind(signature.result.cname), kinds
    return None


def _ctypes_kind(kind: Any) -> str:
    plain = {None: "n", ctypes.c_double: "d", ctypes.POINTER(ctypes.c_double): "p", ctypes.c_void_p: "v"}
    if getattr(kind, "_dtype_", None) == "float64":
        return "p"
    return plain.get(kind, "i" if kind in INTEGERS else "?")


def _cffi_kind(name: str) -> str:
    integer = re.fullmatch(r"(unsigned )?(int|long|long long)|s?size_t|u?int(32|64)_t", name)
    return {"void": "n", "double": "d", "double *": "p", "void *": "v"}.get(name, "i" if integer else "?")
