"""The flags of a sweep, in a form that can be sent to a worker."""

import operator
import sys
from dataclasses import dataclass
from typing import Any

from _wavesweep import native

from ._errors import bad_input


@dataclass(frozen=True)
class Flags:
    backend: str
    precision: str
    adapter: str | None
    batch: int | None
    threads: int | None
    audit: int | None
    force: bool

    def options(self) -> native.Options:
        return native.Options(**vars(self))


def count(name: str, number: Any) -> int | None:
    if number is None:
        return None
    if isinstance(number, bool) or not hasattr(number, "__index__") or not 0 <= number <= sys.maxsize:
        raise bad_input(f"`{name}` cannot be {number!r}", "give a whole number that is not negative, or leave it out")
    return operator.index(number)


def adapter_list(adapter: object) -> str | None:
    if adapter is None:
        return None
    return ",".join(map(str, adapter)) if isinstance(adapter, list | tuple | range) else str(adapter)
