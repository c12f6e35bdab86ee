"""The `wavesweep` command."""

import signal
import sys

from . import native


def main() -> int:
    # Python's handler would only note a Ctrl-C, for when the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return native.command([sys.executable, "-P", "-m", "_wavesweep"], sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
