"""The compiled library and the command. They stand apart from `wavesweep`, so the command starts without xarray."""

import os

from . import native

if native.mesa_would_complain():
    os.environ.setdefault("NODEVICE_SELECT", "1")
