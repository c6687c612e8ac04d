"""Doors for `python -m src.train` and its siblings."""

import sys
from pathlib import Path

# First on the path, so that a door runs this checkout even where a wheel is installed.
sys.path.insert(0, str(Path(__file__).parent))
