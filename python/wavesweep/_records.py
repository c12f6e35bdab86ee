"""Takes a signal that is given as arrays apart into its records."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._real import real_array


def has_arrays(signal: Mapping[str, Any]) -> bool:
    """Whether a signal is taken out of the study as arrays.

    Flat lists stay in it, since they may hold formulas. Keys that clash stay too, for the library to refuse.
    """
    given = {key for key, item in signal.items() if item is not None}
    if given not in ({"values"}, {"values", "t"}, {"values", "dt"}):
        return False
    items = [signal[key] for key in given]
    if any(isinstance(item, list | tuple) and any(isinstance(entry, str) for entry in item) for item in items):
        return False
    return any(_are_several(item) or hasattr(item, "__array__") and np.ndim(item) > 0 for item in items)


def records(signal: Mapping[str, Any]) -> tuple[dict[str, NDArray[Any]], object]:
    """Gives each record as a file would hold it, and the `dt` of those that have no column of times.

    The keys are labels, as in `[0]`. A single record, which is no axis of the sweep, has the label "".
    """
    values, times, dt = signal["values"], signal.get("t"), signal.get("dt")
    if times is None and isinstance(values, np.ndarray) and values.ndim == 2 and len(values) > values.shape[1]:
        raise ValueError(
            f"each row of `values` is a record, and its shape is {values.shape}; "
            "transpose it, or give `list(values)` if there are more records than samples"
        )
    labelled = _labelled(values) if _are_several(values) else {"": values}
    if not labelled:
        raise ValueError("`values` holds no record")
    samples = {label: _flat(record, f"values{label}") for label, record in labelled.items()}
    if times is None and not (_is_a_list(dt) or isinstance(dt, Mapping)):
        return samples, dt
    if times is None:
        spacings = _for_each(dt, "dt", samples)
        clocks = [_evenly(spacing, len(record)) for spacing, record in zip(spacings, samples.values(), strict=True)]
    else:
        clocks = _for_each(times, "t", samples) if _are_several(times) else [times] * len(samples)
    pairs = zip(samples.items(), clocks, strict=True)
    return {label: _timed(_flat(clock, "t"), record, label) for (label, record), clock in pairs}, None


def _is_a_list(item: Any) -> bool:
    return isinstance(item, list | tuple) or hasattr(item, "__array__") and np.ndim(item) > 0


def _are_several(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return any(map(_is_a_list, item))
    return isinstance(item, Mapping) or _is_a_list(item) and np.ndim(item) > 1


def _labelled(several: Any) -> dict[str, Any]:
    named = list(several.items() if isinstance(several, Mapping | pd.DataFrame) else enumerate(several))
    labelled = {f"[{name}]": record for name, record in named}
    if len(labelled) < len(named) or any("*" in label for label in labelled):
        raise ValueError("the names of the records must differ, and have no `*`")
    return labelled


def _for_each(several: Any, key: str, samples: Mapping[str, object]) -> list[Any]:
    """Named entries go with the records of those names, and others in their order."""
    given = _labelled(several)
    if len(given) != len(samples):
        raise ValueError(f"`{key}` is given for {len(given)} records, and `values` has {len(samples)}")
    if not isinstance(several, Mapping | pd.DataFrame):
        return list(given.values())
    if given.keys() != samples.keys():
        raise ValueError(f"`{key}` and `values` name different records")
    return [given[label] for label in samples]


def _flat(item: Any, key: str) -> NDArray[Any]:
    array = real_array(item)
    if array.ndim != 1:
        raise ValueError(f"`{key}` has the shape {array.shape}")
    return array


def _evenly(dt: Any, count: int) -> NDArray[Any]:
    spacing = real_array(dt).astype(float)
    if spacing.ndim > 0 or not 0 < spacing < np.inf:
        raise ValueError(f"`dt` must be above zero, not {dt}")
    return np.arange(count) * float(spacing)


def _timed(times: NDArray[Any], values: NDArray[Any], label: str) -> NDArray[Any]:
    if len(times) != len(values):
        raise ValueError(f"`values{label}` has {len(values)} samples, and `t` has {len(times)}")
    return np.column_stack([times, values])
