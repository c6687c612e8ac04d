"""`python -m src.draw` does the same as `ide2net draw`."""

import sys

from ide2net.cli import main

if __name__ == "__main__":
    main(["draw", *sys.argv[1:]])
