"""`python -m src.score` does the same as `ide2net score`."""

import sys

from ide2net.cli import main

if __name__ == "__main__":
    main(["score", *sys.argv[1:]])
