"""The program `wigner`."""

import signal
import sys

from . import _native


def main() -> int:
    """Runs the process's command line, and gives its exit status."""
    # The program has its own answer to Ctrl-C.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["wigner", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
