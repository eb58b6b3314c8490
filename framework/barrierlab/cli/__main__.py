"""Lets `python -m barrierlab.cli` stand in for `barrierlab`."""

import sys

from barrierlab.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
