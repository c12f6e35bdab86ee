"""`wavesweep.open`."""

import os
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends import BackendEntrypoint

from _wavesweep.native import InputError

from ._errors import bad_input, warn
from ._layout import dataset
from ._stored import Stored


def open(folder: str | os.PathLike[str], *, chunks: Any = None) -> xr.Dataset:
    """Opens a results folder. Values are read when they are used, so it may be larger than memory.

    Each axis of the sweep is a dimension, named after its parameter. Samples and a table's rows share the dimension
    `run`. The parameters and the names of records are coordinates. The other columns of the summary, and the arrays,
    are variables.

    A shard, or an unfinished sweep, gives the runs that it holds along `run` alone.

    Parameters
    ----------
    folder
        A folder that `run` or the command wrote.
    chunks
        As for `xarray.open_dataset`. With `"auto"`, Dask reduces a variable piece by piece.

    Raises
    ------
    InputError
        If the folder cannot be read.

    Warns
    -----
    SweepWarning
        If the sweep is unfinished.
    """
    stored = Stored(folder_path(folder, "folder"))
    result = xr.open_dataset(stored.folder, engine=_Backend, chunks=chunks, stored=stored)
    if not stored.manifest["complete"]:
        done = f"{stored.rows} of {stored.manifest['runs']} runs are done"
        warn(f"the sweep in {folder} is unfinished: {done}, and none is audited. Run it again to finish it.")
    return result


def folder_path(folder: object, argument: str) -> Path:
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise bad_input(f"`{argument}` cannot be {folder!r}", "give the path of a results folder")
    return Path(os.fsdecode(folder))


class _Backend(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None, stored: Any = None) -> xr.Dataset:
        try:
            return dataset(stored)
        except InputError:
            raise
        except ValueError as cause:
            remedy = "give its `run` command again with `--force`"
            raise bad_input(f"the files in {stored.folder} do not fit together: {cause}", remedy) from None
