"""The `visolve` command."""

import signal
import sys

from . import _core


def main() -> int:
    """Run the command, and return its exit status."""
    # Python's handler would wait for the command to end.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.command(["visolve", *sys.argv[1:]])
