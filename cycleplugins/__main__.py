"""``python -m cycleplugins``."""

import sys

from cycleplugins.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
