"""The `lifesurvey` command."""

import sys

from . import _native


def main() -> None:
    """Runs the command that the process's arguments name, and exits."""
    _native.main(["lifesurvey", *sys.argv[1:]])


if __name__ == "__main__":
    main()
