"""spark-submit: merge each extract's records into lives.

Its arguments are those of `lifetally run`: a study, and any options such as `--year 1403`.
"""

import sys

from lifetally.cli import main

if __name__ == "__main__":
    main(["run", "--engine", "spark", "--until", "dedupe", *sys.argv[1:]])
