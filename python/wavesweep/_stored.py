"""Reads parts of a results folder without loading the rest."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from _wavesweep import native

from ._errors import bad_input

Indices = NDArray[np.int64]

# A file is mapped in pieces, since a cluster may limit a job's address space.
BYTES_A_MAPPING = 64 << 20


class Described:
    """What the manifest and the files' headers say."""

    def __init__(self, facts_as_json: str) -> None:
        facts = json.loads(facts_as_json)
        self.manifest: dict[str, Any] = facts["manifest"]
        self.study: dict[str, dict[str, Any]] = self.manifest["study"]
        self.columns: list[str] = facts["columns"]
        records = [axis for axis in self.manifest["axes"] if "files" in axis]
        # The last columns name files. Each has the parameter that numbers them, and their names.
        self.files: dict[str, tuple[str, list[str]]] = {
            column: (axis["name"], axis["files"])
            for column, axis in zip(self.columns[len(self.columns) - len(records) :], records, strict=True)
        }
        self.arrays: dict[str, dict[str, Any]] = facts["arrays"]
        self.rows: int = self.manifest["done"]["runs"]
        self.shards: int = (self.manifest["shard"] or {"count": 1})["count"]


class Stored(Described):
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self._stamp = self._manifest_stamp()
        super().__init__(native.describe(folder))

    def column(self, name: str, rows: Indices) -> NDArray[np.float64]:
        """`status` comes as indices into `native.STATUSES`."""
        return self._cells(rows, [self.columns.index(name)])[:, 0]

    def entries(self, name: str, rows: Indices, within: Sequence[slice | Indices] = ()) -> NDArray[Any]:
        """Some `rows` of an array. `within` indexes the other axes, each independently, as `np.ix_` does."""
        self._check_unchanged()
        layout = self.arrays[name]
        dtype, shape = np.dtype(layout["dtype"]), layout["shape"][1:]
        within = within or [slice(None)] * len(shape)
        row_bytes = dtype.itemsize * int(np.prod(shape))
        picked = [np.arange(length)[part] for length, part in zip(shape, within, strict=True)]
        values = np.empty([len(rows), *map(len, picked)], dtype)
        if values.size == 0:
            return values
        is_sliced = all(isinstance(part, slice) for part in within)
        breaks = np.flatnonzero(np.diff(rows // max(1, BYTES_A_MAPPING // row_bytes))) + 1
        for near, target in zip(np.split(rows, breaks), np.split(values, breaks), strict=True):
            first, last = int(near.min()), int(near.max())
            offset = layout["first_byte"] + first * row_bytes
            mapped = np.memmap(self.folder / f"{name}.npy", dtype, "r", offset, (last + 1 - first, *shape))
            target[...] = mapped[near - first, *within] if is_sliced else mapped[np.ix_(near - first, *picked)]
        return values

    def _cells(self, rows: Indices, columns: Sequence[int]) -> NDArray[np.float64]:
        self._check_unchanged()
        size, wanted = self.manifest["done"]["summary_bytes"], rows.astype(np.uint64).tobytes()
        cells = native.summary_cells(self.folder, size, self.shards, wanted, columns)
        return np.frombuffer(cells).reshape(len(rows), len(columns))

    def _manifest_stamp(self) -> tuple[int, ...] | None:
        try:
            status = (self.folder / "manifest.json").stat()
        except (OSError, ValueError):
            return None
        return status.st_ino, status.st_mtime_ns, status.st_size

    def _check_unchanged(self) -> None:
        """Another sweep's numbers must not appear under this one's coordinates."""
        if self._stamp is not None and self._manifest_stamp() == self._stamp:
            return
        now = Stored(self.folder)
        is_alike = all(now.manifest[key] == self.manifest[key] for key in ("study_hash", "precision", "runs"))
        is_same_part = (now.manifest["shard"] or {}).get("index") == (self.manifest["shard"] or {}).get("index")
        if not (is_alike and is_same_part and now.shards == self.shards and now.rows >= self.rows):
            cause = f"{self.folder} no longer holds the sweep that was opened"
            raise bad_input(cause, "open it again; `.load()` keeps a result before its folder is used for another")
        self._stamp, self.manifest["done"]["summary_bytes"] = now._stamp, now.manifest["done"]["summary_bytes"]
