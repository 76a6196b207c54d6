"""What each part of the stage gives: rows for one sex, with the result table they belong to."""

from collections.abc import Iterator

import pandas as pd

from lifetally.dictionary.spec import TableSpec

Parts = Iterator[tuple[TableSpec, pd.DataFrame]]
