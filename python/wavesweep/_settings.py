"""Copies a study's values into the types that the library takes: bool, int, float, str, list and dict."""

import numbers
import os
from collections.abc import Iterable, Mapping

import numpy as np

from ._errors import bad_input

MAX_DEPTH = 8


def table(entries: Mapping[str, object], keys: tuple[str, ...] = ()) -> dict[str, object]:
    """Keeps the order of the entries, since that of the parameters numbers the runs. Leaves out those that are None."""
    named = ((key_text(key), item) for key, item in entries.items() if item is not None)
    return {key: value(item, (*keys, key)) for key, item in named}


def value(item: object, keys: tuple[str, ...]) -> object:
    """`keys` is the path to `item` in the study, for messages."""
    if len(keys) > MAX_DEPTH:
        raise bad_input(f"`{_path(keys)}` is nested too deeply", "give a number, a formula, a list or a range")
    if hasattr(item, "__array__") and not isinstance(item, np.generic):
        item = _as_list(np.asanyarray(item))
    if isinstance(item, bool | np.bool_):
        return bool(item)
    if isinstance(item, numbers.Integral) and not isinstance(item, np.timedelta64):
        return int(item)
    if isinstance(item, numbers.Real) and not isinstance(item, np.timedelta64):
        return float(item)
    if isinstance(item, str | os.PathLike):
        return _unicode(os.fsdecode(item), keys)
    if isinstance(item, Mapping):
        return table(item, keys)
    if isinstance(item, Iterable) and hasattr(item, "__getitem__") and not isinstance(item, bytes | bytearray):
        return [value(entry, (*keys, "")) for entry in item]
    found = "a missing value" if item is None else f"a value of type {type(item).__name__}"
    remedy = 'give a real number, a list or array of them, or a formula in a string, as in "sin(u)"'
    raise bad_input(f"`{_path(keys)}` holds {found}", remedy)


def key_text(key: object) -> str:
    """A lone surrogate becomes an escape, so that the library can show the key when it refuses it."""
    return str(key).encode(errors="backslashreplace").decode()


def _as_list(array: np.ndarray) -> object:
    # `tolist` would turn dates and durations into counts of their unit.
    return list(array.ravel()) if array.dtype.kind in "mM" else array.tolist()


def _unicode(text: str, keys: tuple[str, ...]) -> str:
    try:
        return text.encode().decode()
    except UnicodeEncodeError as error:
        cause = f"`{_path(keys)}` holds {text[error.start]!a}, which is not a Unicode character"
        raise bad_input(cause, "remove it; if this is a file's name, rename the file") from None


def _path(keys: tuple[str, ...]) -> str:
    return ".".join(filter(None, keys))
