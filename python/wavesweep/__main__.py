"""`python -m wavesweep` is the `wavesweep` command."""

import sys

from _wavesweep.__main__ import main

if __name__ == "__main__":
    sys.exit(main())
