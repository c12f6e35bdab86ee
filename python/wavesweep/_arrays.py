"""Takes arrays, sparse matrices, records and tables out of a study, and leaves names where files would be named."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from . import _records
from ._errors import bad_input
from ._real import real_array

FIELDS = ("initial.u", "initial.v")
MATRICES = ("model.stiffness", "model.mass", "model.shapes")
BY_MODE = ("model.frequencies", "model.participation")


class Array(NamedTuple):
    """A copy of an array, with its numbers in the machine's byte order."""

    shape: tuple[int, ...]
    # As float64, with the last index fastest.
    values: bytes
    # For a sparse matrix, the row and the column of each value as uint32.
    indices: bytes | None
    # The relative precision of the type that the values had.
    epsilon: float


class InMemory:
    """Each input is named after its key, so the same arrays make the same study, which can be resumed."""

    def __init__(self) -> None:
        self.contents: dict[str, bytes | Array] = {}

    def replace(self, item: Any, key: str) -> object:
        """Gives what the study says at `key` in place of `item`."""
        if item is None or isinstance(item, str | os.PathLike):
            return item
        is_signal = key.startswith("signals.") and isinstance(item, Mapping)
        try:
            return self._signal(item, key) if is_signal else self._array(item, key)
        except (TypeError, ValueError) as cause:
            remedy = "give real numbers, with the same number of them in each row"
            if is_signal:
                remedy = "give `values` as a flat array of real numbers or a list of them, and a time for each or `dt`"
            raise bad_input(f"cannot use the value of `{key}`: {cause}", remedy) from None

    def _array(self, item: Any, key: str) -> object:
        if key == "sweep.table":
            return self._add(key, pd.DataFrame(item).to_csv(index=False, na_rep="nan").encode())
        if key in MATRICES and hasattr(item, "tocoo"):
            return self._add(key, _sparse(item))
        if key in MATRICES + BY_MODE and hasattr(item, "__array__"):
            return self._add(key, _dense(item))
        if key in FIELDS and not isinstance(item, Mapping) and np.ndim(item) > 0:
            return {"file": self._add(key, _dense(item))}
        return item

    def _signal(self, signal: Mapping[str, Any], key: str) -> object:
        if not _records.has_arrays(signal):
            return signal
        records, dt = _records.records(signal)
        names = [self._add(key + label, _dense(record)) for label, record in records.items()]
        return {"file": names[0] if "" in records else names, "dt": dt}

    def _add(self, key: str, contents: bytes | Array) -> str:
        self.contents[f"<{key}>"] = contents
        return f"<{key}>"


def _dense(item: Any) -> Array:
    array = real_array(item)
    return Array(array.shape, array.astype(np.float64, copy=False).tobytes(), None, float(np.finfo(array.dtype).eps))


def _sparse(matrix: Any) -> Array:
    if matrix.ndim != 2:
        return _dense(matrix.toarray())
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    indices = np.column_stack([entries.row, entries.col]).astype(np.uint32)
    return _dense(entries.data)._replace(shape=entries.shape, indices=indices.tobytes())
