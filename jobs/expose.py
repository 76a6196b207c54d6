"""spark-submit: count the days and exits of the sound lives.

Its arguments are those of `lifetally run`: a study, and any options such as `--year 1403`.
"""

import sys

from lifetally.cli import main

if __name__ == "__main__":
    main(["run", "--engine", "spark", "--until", "expose", *sys.argv[1:]])
