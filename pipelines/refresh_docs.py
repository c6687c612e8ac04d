"""Publish the studies that have been computed, and refresh the manual's figures and tables.

A page links a figure as `figures/STUDY-NAME.png`, and marks a table's place with
`<!-- STUDY/NAME -->` and `<!-- end -->`. What today's code has not computed is left as it is.
"""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    os.chdir(ROOT)
    sys.path[0] = str(ROOT)
    from pipelines.tools.manual import publish_and_refresh
    from pipelines.tools.schedule import short_errors

    with short_errors():
        publish_and_refresh()
