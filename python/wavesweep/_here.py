"""Follows a sweep on this machine."""

from collections.abc import Callable
from typing import TypeVar

from _wavesweep import native

from ._background import wait_for
from ._errors import Warnings
from ._progress import Bar

T = TypeVar("T")


def followed(solve: Callable[[native.Watch], T], bar: Bar, warnings: Warnings) -> T:
    """Shows a sweep's progress and its early warnings, and stops it on Ctrl-C."""
    watch = native.Watch()

    def tick() -> None:
        bar.show(watch.label, watch.runs_done)
        warnings.tell(watch.take_warnings())

    tick()
    return wait_for(lambda: solve(watch), watch, tick)
