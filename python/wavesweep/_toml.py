"""Writes Python values as TOML.

Libraries for this move a nested table behind its plain neighbours, but the order of the parameters numbers the runs.
"""

import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping

import numpy as np

from ._errors import bad_input

DEEPEST = 8


def document(tables: Mapping[str, object]) -> str:
    loose = {key: value for key, value in tables.items() if not isinstance(value, Mapping)}
    lines = _entries(loose, ())
    for name, table in tables.items():
        if isinstance(table, Mapping):
            lines += [f"[{_key(name)}]", *_entries(table, (name,))]
    return "\n".join(lines) + "\n"


def value(item: object, keys: tuple[str, ...]) -> str:
    """`keys` lead to it in the study."""
    if len(keys) > DEEPEST:
        raise bad_input(f"`{_path(keys)}` is nested too deeply", "give a number, a formula, a list or a range")
    if hasattr(item, "__array__") and not isinstance(item, np.generic):
        item = _plain(np.asanyarray(item))
    if isinstance(item, bool | np.bool_):
        return "true" if item else "false"
    if isinstance(item, numbers.Integral) and not isinstance(item, np.timedelta64):
        return str(int(item))
    if isinstance(item, numbers.Real) and not isinstance(item, np.timedelta64):
        return repr(float(item))
    if isinstance(item, str | os.PathLike):
        return _quoted(os.fsdecode(item))
    if isinstance(item, Mapping):
        return "{ " + ", ".join(_entries(item, keys)) + " }"
    if isinstance(item, Iterable) and hasattr(item, "__getitem__") and not isinstance(item, bytes | bytearray):
        return "[" + ", ".join(value(entry, (*keys, "")) for entry in item) + "]"
    found = "a missing value" if item is None else f"a value of type {type(item).__name__}"
    remedy = 'give a real number, a list or array of them, or a formula in a string, as in "sin(u)"'
    raise bad_input(f"`{_path(keys)}` holds {found}", remedy)


def _plain(array: np.ndarray) -> object:
    # `tolist` would turn dates and durations into counts of their unit.
    return list(array.ravel()) if array.dtype.kind in "mM" else array.tolist()


def _entries(table: Mapping[str, object], keys: tuple[str, ...]) -> list[str]:
    return [f"{_key(key)} = {value(item, (*keys, str(key)))}" for key, item in table.items() if item is not None]


def _key(key: object) -> str:
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else _quoted(str(key))


def _quoted(text: str) -> str:
    # As an escape, a lone surrogate reaches the reader, which says where it is.
    escaped = json.dumps(text, ensure_ascii=False).encode(errors="backslashreplace").decode()
    return escaped.replace("\x7f", "\\u007f")


def _path(keys: tuple[str, ...]) -> str:
    return ".".join(filter(None, keys))
