"""A user's matrices, dense or sparse and real or complex, as the entries of a real one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, Space


@dataclass(frozen=True)
class Entries:
    """A square matrix, as the native half takes it."""

    size: int
    rows: NDArray[np.uintp]
    columns: NDArray[np.uintp]
    values: Array

    def sparse(self) -> Any:
        from scipy import sparse

        places = (self.rows.astype(np.intp), self.columns.astype(np.intp))
        return sparse.csc_array((self.values, places), shape=(self.size, self.size))


def _diagonal(given: object, space: Space, what: str) -> NDArray[Any] | None:
    """The flat diagonal, if that is what was given."""
    from scipy import sparse

    if sparse.issparse(given):
        return None
    array = space.numbers(given, what)
    is_square = array.shape == (space.count, space.count)
    return array.reshape(-1).copy() if array.shape in (space.shape, (space.count,)) and not is_square else None


def entries(given: Any, space: Space, what: str, *, or_diagonal: bool = False, is_pattern: bool = False) -> Entries:
    """In a complex problem, each entry a + ib becomes the block [[a, −b], [b, a]]."""
    from scipy import sparse

    count = space.count
    if (or_diagonal or count == 1) and (found := _diagonal(given, space, what)) is not None:
        rows, columns, values = np.arange(count), np.arange(count), found
    else:
        matrix = given if sparse.issparse(given) else space.numbers(given, what)
        if matrix.shape != (count, count):
            other = f" or {space.shape}" if or_diagonal else ""
            raise ValueError(f"{what} has the shape {matrix.shape}, but must have ({count}, {count}){other}")
        listed = sparse.coo_array(matrix)
        rows, columns, values = listed.row, listed.col, space.numbers(listed.data, what)
    if is_pattern:
        values = np.full(len(values), 1 + 1j if space.is_complex else 1.0)
    if space.is_complex:
        rows, columns = 2 * rows.astype(np.intp), 2 * columns.astype(np.intp)
        rows, columns = np.r_[rows, rows + 1, rows, rows + 1], np.r_[columns, columns + 1, columns + 1, columns]
        values = np.r_[values.real, values.real, -values.imag, values.imag]
    return Entries(space.size, rows.astype(np.uintp), columns.astype(np.uintp), np.array(values, dtype=np.float64))


def constant(given: Any, space: Space, what: str, *, or_diagonal: bool = False) -> Entries:
    found = entries(given, space, what, or_diagonal=or_diagonal)
    if not np.isfinite(found.values).all():
        raise ValueError(f"{what} holds a value that is not finite")
    return found
