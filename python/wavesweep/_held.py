"""Results that are held in memory."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._stored import Described, Indices


class Held(Described):
    """Has the methods of `Stored`, but `entries` always gives whole entries."""

    def __init__(self, facts: str, cells: bytearray, files: Mapping[str, bytes]) -> None:
        super().__init__(facts)
        self._files = files
        self._summary: NDArray[np.float64] = np.frombuffer(cells).reshape(
            self.rows, len(self.columns) - len(self.files)
        )

    def column(self, name: str, rows: Indices) -> NDArray[np.float64]:
        return np.asarray(self._summary[rows, self.columns.index(name)])

    def entries(self, name: str, rows: Indices, _within: Sequence[slice | Indices] = ()) -> NDArray[Any]:
        layout = self.arrays[name]
        values = np.frombuffer(self._files[f"{name}.npy"], layout["dtype"], offset=layout["first_byte"])
        return values.reshape(layout["shape"])[rows]
