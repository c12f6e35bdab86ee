"""Lays results out as a dataset: which dimensions each column and array has, and what they are called."""

import json
import math
import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from _wavesweep import native

from ._held import Held
from ._lazy import Dimension, loaded, variable
from ._stored import Indices, Stored

NODES = ("x", "y", "z")
LINK_QUANTITIES = ("stroke", "force")


def dataset(stored: Stored | Held) -> xr.Dataset:
    sweep, first_result = _Sweep(stored), stored.columns.index("status")
    coordinates = {name: sweep.column(name, sweep.varying(name)) for name in stored.columns[1:first_result]}
    coordinates |= sweep.run_numbers()
    coordinates |= {name: sweep.file_names(*axis) for name, axis in stored.files.items()}
    results = [name for name in stored.columns[first_result:] if name not in stored.files]
    variables = {name: sweep.column(name, sweep.dimensions) for name in results}

    def own(name: str) -> str:
        """Appends `_` to a name of ours until no column of the user's has it."""
        return own(name + "_") if name in stored.columns else name

    lengths = {name: stored.arrays[name]["shape"][0] for name in NODES if name in stored.arrays}
    coordinates |= {
        own(name): xr.Variable(own(name), stored.entries(name, np.arange(n))) for name, n in lengths.items()
    }
    space = [own(name) for name in lengths]
    shares_times = not sweep.depended_on(stored.study["time"]["end"])
    time = own("t" if shares_times else "frame")
    inner = {"u": space, "v": space, "t": [time], "energy": [time], "probes": [time, own("probe")]}
    inner |= {"u_frames": [time, *space], "v_frames": [time, *space], "links": [time, own("link"), own("quantity")]}
    variables |= {own(name): sweep.array(name, inner[name]) for name in inner if name in stored.arrays}
    if "t" in stored.arrays:
        times = variables.pop(own("t"))
        coordinates[own("t")] = times[(0,) * len(sweep.dimensions)] if shares_times else times
    if "probes" in stored.arrays:
        coordinates[own("probe")] = xr.Variable(
            own("probe"), _probe_labels(stored.study["output"]["probes"], len(space))
        )
    if "links" in stored.arrays:
        labels = {own("link"): list(stored.study["links"]), own("quantity"): list(LINK_QUANTITIES)}
        coordinates |= {name: xr.Variable(name, np.array(words)) for name, words in labels.items()}
    return xr.Dataset(variables, coordinates, _attributes(stored.manifest))


class _Sweep:
    def __init__(self, stored: Stored | Held) -> None:
        self.stored = stored
        self._variable = loaded if isinstance(stored, Held) else variable
        axes = stored.manifest["axes"]
        self.is_grid = stored.shards == 1 and stored.rows == stored.manifest["runs"]
        # A table and samples are the slowest axes. Neither has a parameter to be named after.
        lists = len(stored.study["sweep"].keys() & {"table", "samples"}) if self.is_grid else len(axes)
        listed, gridded = axes[:lists], axes[lists:]
        self.dimensions: list[Dimension] = []
        self._along: dict[str, Dimension] = {}
        stride = 1
        for axis in reversed(gridded):
            self._add(Dimension(axis["name"], axis["count"], stride), axis["parameters"])
            stride *= axis["count"]
        self.has_list = bool(listed) or not self.is_grid
        if self.has_list:
            parameters = [name for axis in listed for name in axis["parameters"]]
            self._add(Dimension("run", stored.rows // stride, stride), parameters)

    def _add(self, dimension: Dimension, parameters: list[str]) -> None:
        self.dimensions.insert(0, dimension)
        self._along |= dict.fromkeys(parameters, dimension)

    def depended_on(self, formula: object) -> set[Dimension]:
        """The dimensions along which a formula can vary. A signal's name is that of its axis, if it has one."""
        names: set[str] = set()
        waiting = [formula]
        while waiting:
            text = waiting.pop()
            found = set(re.findall(r"[A-Za-z_]\w*", text, re.ASCII)) - names if isinstance(text, str) else set()
            names |= found
            waiting += [self.stored.study["parameters"].get(name) for name in found]
        return {self._along[name] for name in names if name in self._along}

    def varying(self, parameter: str) -> list[Dimension]:
        return sorted(self.depended_on(parameter), key=self.dimensions.index)

    def column(self, name: str, dimensions: Sequence[Dimension]) -> xr.Variable:
        signals = [signal for signal, _ in self.stored.files.values()]
        is_whole = name in ("run", "steps", "initial", "coupled_modes", *signals)
        dtype = np.array(native.STATUSES).dtype if name == "status" else np.int64 if is_whole else np.float64
        return self._variable(dimensions, {}, dtype, partial(_read_column, self.stored, name))

    def file_names(self, signal: str, files: list[str]) -> xr.Variable:
        names = np.array(files)
        return self._variable(self.varying(signal), {}, names.dtype, partial(_read_words, self.stored, signal, names))

    def array(self, name: str, inner: list[str]) -> xr.Variable:
        layout = self.stored.arrays[name]
        lengths = dict(zip(inner, layout["shape"][1:], strict=True))
        return self._variable(self.dimensions, lengths, layout["dtype"], partial(self.stored.entries, name))

    def run_numbers(self) -> dict[str, xr.Variable]:
        numbers = self.column("run", self.dimensions)
        if not self.has_list or self.stored.shards > 1:
            return {"run": numbers}
        index = {"run": xr.Variable("run", pd.RangeIndex(self.dimensions[0].length))}
        name = "run_number"
        while name in self.stored.columns:
            name += "_"
        return index if len(self.dimensions) == 1 else index | {name: numbers}


def _read_column(stored: Stored | Held, name: str, rows: Indices, _within: object) -> NDArray[Any]:
    return (
        _read_words(stored, name, np.array(native.STATUSES), rows, ())
        if name == "status"
        else stored.column(name, rows)
    )


def _read_words(stored: Stored | Held, name: str, words: NDArray[Any], rows: Indices, _within: object) -> NDArray[Any]:
    """Reads a column of indices into `words`, and gives the words."""
    return np.take(words, stored.column(name, rows).astype(np.int64))


def _probe_labels(written: object, axes: int) -> NDArray[Any]:
    """Positions along one axis are numbers. Others are named as the study writes them."""
    probes = written if isinstance(written, list) else [written]
    is_one_place = axes > 1 and not any(isinstance(probe, list) for probe in probes)
    places = [probes] if is_one_place else [probe if isinstance(probe, list) else [probe] for probe in probes]
    if all(len(place) == 1 and isinstance(place[0], int | float) for place in places):
        return np.array([place[0] for place in places], float)
    return np.array([", ".join(map(str, place)) for place in places])


def _attributes(manifest: dict[str, Any]) -> dict[str, str | int | float]:
    """The dataset's attributes, in types that netCDF can store."""
    audit = manifest["audit"] or {}
    errors = {
        key: math.nan if audit.get(key) is None else audit[key]
        for key in ("rounding_error", "step_error", "space_error")
    }
    return {
        "complete": int(manifest["complete"]),
        **{key: manifest[key] for key in ("backend", "adapter", "precision") if manifest[key] is not None},
        **errors,
        **{status: manifest["done"][status] for status in ("diverged", "inexact")},
        "warnings": "\n".join(manifest["warnings"]),
        "notes": "\n".join(manifest["notes"]),
        "version": manifest["version"],
        "study": json.dumps(manifest["study"]),
    }
