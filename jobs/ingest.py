"""spark-submit: read the extracts' files into typed records.

Its arguments are those of `lifetally run`: a study, and any options such as `--year 1403`.
"""

import sys

from lifetally.cli import main

if __name__ == "__main__":
    main(["run", "--engine", "spark", "--until", "ingest", *sys.argv[1:]])
