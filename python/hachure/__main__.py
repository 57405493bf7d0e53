"""The command `hachure`."""

import signal
import sys

from hachure import _native


def main() -> None:
    # Python would hold Ctrl-C back until the command has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command([sys.executable, __file__], ["hachure", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
