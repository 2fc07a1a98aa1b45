"""Run dpds from a checkout. Installed, the same program is the `dpds` command."""

import sys

from dpds.cli import main

if __name__ == "__main__":
    sys.exit(main())
