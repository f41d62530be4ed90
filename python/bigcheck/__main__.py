"""The `bigcheck` command."""

import signal
import sys

from . import _core


def main() -> int:
    # The program answers Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.run_program(["bigcheck" if __name__ == "__main__" else sys.argv[0], *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
