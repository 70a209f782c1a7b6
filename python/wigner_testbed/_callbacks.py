"""A user's functions, as the native half calls them."""

import ctypes
import re
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

from ._arrays import Space

INTEGERS = (ctypes.c_int, ctypes.c_uint, ctypes.c_long, ctypes.c_ulong, ctypes.c_longlong, ctypes.c_ulonglong)


class Compiled(NamedTuple):
    address: int
    signature: str
    returns_status: bool
    last_argument: int
    advice: str


class Callback(NamedTuple):
    """A function of some numbers, then some states of this space, and then `args`."""

    name: str
    function: object
    space: Space
    convert: Callable[[Any], object]
    args: tuple[Any, ...] = ()
    compiled: Compiled | None = None


def of_state(name: str, function: object, space: Space, args: tuple[Any, ...] = ()) -> Callback:
    """A Python function that gives a state."""
    if not callable(function):
        raise TypeError(f"{name} must be callable, not {type(function).__name__}")
    return Callback(name, function, space, lambda result: space.flat(result, f"the result of {name}"), args)


def of_slope(name: str, function: Any, space: Space, args: tuple[Any, ...], vectors: int = 1) -> Callback:
    """A function of t and so many states: in Python, or from ctypes, cffi, numba's cfunc or a LowLevelCallable."""
    if isinstance(function, FunctionType) or (found := _compiled(function)) is None:
        return of_state(name, function, space, args)
    address, result, kinds = found
    inputs = "double t, double *y, double *v, double *out" if vectors == 2 else "double t, double *y, double *out"
    # d is a double, p a pointer to doubles, v any pointer, i an integer and n nothing.
    if not (address and result in "ni" and re.fullmatch(f"d[pv]{{{vectors + 1}}}[iv]?", kinds)):
        raise TypeError(
            f"a compiled {name} must be void f({inputs}); it may take the size or a null void * last, and return an "
            "int that is 0 on success"
        )
    if args:
        raise TypeError(f"a compiled {name} cannot be given args")
    # ctypes takes a function for one that returns an int until it is told otherwise.
    unsure = getattr(_unwrapped(function), "restype", None) is ctypes.c_int
    advice = "; if it returns nothing, set its restype = None" if unsure else ""
    size = space.size if kinds.endswith("i") else 0
    signature = f"{'int' if result == 'i' else 'void'} f({inputs}{', int n' if size else ''})"
    return Callback(name, function, space, float, (), Compiled(address, signature, result == "i", size, advice))


def _unwrapped(function: Any) -> Any:
    """The function inside a LowLevelCallable, or else the function itself."""
    scipy = sys.modules.get("scipy._lib._ccallback")
    if scipy and isinstance(function, scipy.LowLevelCallable):
        if function.user_data is not None:
            raise TypeError("the user_data of a LowLevelCallable is not passed on")
        return function.function
    return function


def _compiled(given: Any) -> tuple[int, str, str] | None:
    """The address, and the kinds of the result and of the arguments."""
    function = _unwrapped(given)
    if type(function).__name__ == "PyCapsule":
        return _of_capsule(function, getattr(given, "signature", None))
    if hasattr(function, "address") and hasattr(function, "ctypes"):
        function = function.ctypes
    if isinstance(function, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        kinds = "".join(map(_ctypes_kind, function.argtypes or ()))
        return ctypes.cast(function, ctypes.c_void_p).value or 0, _ctypes_kind(function.restype), kinds
    if "_cffi_backend" in sys.modules:
        ffi = sys.modules["_cffi_backend"].FFI()
        if isinstance(function, ffi.CData) and (signature := ffi.typeof(function)).kind == "function":
            kinds = "".join(_c_kind(argument.cname) for argument in signature.args)
            return int(ffi.cast("uintptr_t", function)), _c_kind(signature.result.cname), kinds
    return None


def _of_capsule(capsule: object, signature: str | None) -> tuple[int, str, str]:
    """A capsule's name is its C signature, unless a LowLevelCallable was given another."""
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    name = name_of(capsule)
    result, _, arguments = (signature or (name or b"").decode()).rstrip(" )").partition("(")
    address = pointer_of(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name)
    return address, _c_kind(result), "".join(map(_c_kind, arguments.split(",")))


def _ctypes_kind(kind: Any) -> str:
    plain = {None: "n", ctypes.c_double: "d", ctypes.POINTER(ctypes.c_double): "p", ctypes.c_void_p: "v"}
    if getattr(kind, "_dtype_", None) == "float64":
        return "p"
    return plain.get(kind, "i" if kind in INTEGERS else "?")


def _c_kind(declared: str) -> str:
    # Cython spells NumPy's float64 in a way of its own.
    name = " ".join(re.sub(r"\w*float64(_t)?", "double", re.sub(r"\bconst\b", "", declared)).replace("*", " *").split())
    integer = re.fullmatch(r"(unsigned )?(int|long|long long)|s?size_t|u?int(32|64)_t", name)
    return {"void": "n", "double": "d", "double *": "p", "void *": "v"}.get(name, "i" if integer else "?")
