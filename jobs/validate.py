"""spark-submit: quarantine the unsound lives and, if no year is given, apply the quality gate.

Its arguments are those of `lifetally run`: a study, and any options such as `--year 1403`.
"""

import sys

from lifetally.cli import main

if __name__ == "__main__":
    main(["run", "--engine", "spark", "--until", "validate", *sys.argv[1:]])
