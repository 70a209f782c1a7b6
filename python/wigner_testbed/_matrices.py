"""A user's matrices, dense or sparse and real or complex, as lists of entries."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, Space


class Entries(NamedTuple):
    """A square matrix, as the native half takes it. A complex value is two reals."""

    size: int
    rows: NDArray[np.uintp]
    columns: NDArray[np.uintp]
    values: Array
    is_complex: bool


def entries(given: Any, space: Space, what: str, *, or_diagonal: bool = False) -> Entries:
    count, is_sparse = space.count, hasattr(given, "tocoo")
    matrix: Any = given.tocoo() if is_sparse else space.numbers(given, what)
    if matrix.shape == (count, count):
        rows, columns = (matrix.row, matrix.col) if is_sparse else np.nonzero(matrix)
        values = space.numbers(matrix.data, what) if is_sparse else matrix[rows, columns]
    elif not is_sparse and (matrix.size == count == 1 or or_diagonal and matrix.shape in (space.shape, (count,))):
        rows, columns, values = np.arange(count), np.arange(count), matrix.reshape(-1)
    else:
        other = f" or {space.shape}" if or_diagonal else ""
        raise ValueError(f"{what} has the shape {matrix.shape}, but must have ({count}, {count}){other}")
    return Entries(count, rows.astype(np.uintp), columns.astype(np.uintp), values.view(np.float64), space.is_complex)
