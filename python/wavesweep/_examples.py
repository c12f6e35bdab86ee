"""The built-in studies."""

import tomllib
from typing import Any

from _wavesweep import native

from ._errors import bad_input


def example(name: str) -> dict[str, Any]:
    """Gives one of the studies that `wavesweep example` lists, as a dict to change and to pass to `run`."""
    if name not in native.EXAMPLES:
        raise bad_input(f"there is no example `{name}`", f"the choices are {', '.join(native.EXAMPLES)}")
    return tomllib.loads(native.EXAMPLES[name])
