"""`python -m dpds`."""

import sys

from dpds.cli import main

if __name__ == "__main__":
    sys.exit(main())
