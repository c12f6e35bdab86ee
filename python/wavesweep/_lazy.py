"""Arrays with the sweep's dimensions in front, which xarray reads as far as it needs them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from ._stored import Indices

Read = Callable[[Indices, Sequence[slice | Indices]], NDArray[Any]]


@dataclass(frozen=True)
class Dimension:
    name: str
    length: int
    # How many rows of the results lie between one entry and the next.
    stride: int


def variable(sweep: Sequence[Dimension], inner: dict[str, int], dtype: DTypeLike, read: Read) -> xr.Variable:
    """`inner` has the dimensions of one run's entry. `read` gives the requested part of each requested row."""
    names = [*(dimension.name for dimension in sweep), *inner]
    return xr.Variable(names, indexing.LazilyIndexedArray(_ByRun(sweep, list(inner.values()), dtype, read)))


def loaded(sweep: Sequence[Dimension], inner: dict[str, int], dtype: DTypeLike, read: Read) -> xr.Variable:
    """The same as `variable`, read at once."""
    rows = np.zeros((), np.int64)
    for dimension in sweep:
        rows = np.add.outer(rows, np.arange(dimension.length) * dimension.stride)
    values = read(rows.ravel(), ()).astype(dtype, copy=False).reshape((*rows.shape, *inner.values()))
    return xr.Variable([*(dimension.name for dimension in sweep), *inner], values, fastpath=True)


class _ByRun(BackendArray):
    def __init__(self, sweep: Sequence[Dimension], inner: list[int], dtype: DTypeLike, read: Read) -> None:
        self.sweep, self.read = sweep, read
        self.shape = (*(dimension.length for dimension in sweep), *inner)
        self.dtype = np.dtype(dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._outer)

    def _outer(self, key: tuple[int | slice | Indices, ...]) -> NDArray[Any]:
        parts = [part if isinstance(part, slice | np.ndarray) else slice(part, part + 1) for part in key]
        rows = np.zeros((), np.int64)
        for dimension, part in zip(self.sweep, parts, strict=False):
            along = np.arange(*part.indices(dimension.length)) if isinstance(part, slice) else part
            rows = np.add.outer(rows, along * dimension.stride)
        values = self.read(rows.ravel(), parts[len(self.sweep) :])
        lengths = zip((*rows.shape, *values.shape[1:]), key, strict=True)
        shape = [length for length, part in lengths if isinstance(part, slice | np.ndarray)]
        return values.astype(self.dtype, copy=False).reshape(shape)
