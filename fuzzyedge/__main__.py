"""`python -m fuzzyedge`."""

import sys

from fuzzyedge.cli import main

if __name__ == "__main__":
    sys.exit(main())
