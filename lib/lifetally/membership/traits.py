"""Factors and amounts on their way through the rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.membership.expressions import LISTING, Materialise, annotated, stacked, surely
from lifetally.membership.periods import by_extract


@dataclass(frozen=True)
class Traits:
    """The columns of the records that hold a study's factors and amounts."""

    factors: Sequence[str] = ()
    amounts: Sequence[str] = ()
    cuts: Mapping[str, Mapping[int, Sequence[int]]] = field(default_factory=dict)
    """For each factor that is a number: where its bands begin in each extract."""
    means: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    """For each amount: its mean in each extract."""

    @property
    def names(self) -> tuple[str, ...]:
        return *self.factors, *self.amounts

    def prepared(self, records: DataFrame) -> DataFrame:
        """Bands, numbered from 0, in place of numbers, and amounts in whole units.

        Amounts are floating point from here on, so that no sum can overflow.
        """
        bands = {
            name: by_extract({year: _band(F.col(name), own) for year, own in cuts.items()})
            for name, cuts in self.cuts.items()
        }
        amounts = {name: F.col(name).cast("double") / 100 for name in self.amounts}
        return records.withColumns(bands | amounts) if bands or amounts else records

    def moved(self, source: Column, target: Column) -> dict[str, Column]:
        """The amounts of one extract at the level of another, since inflation may be high."""
        return {
            name: F.col(name) * (by_extract(means, target) / by_extract(means, source))
            for name, means in self.means.items()
        }

    def filled(
        self, rows: DataFrame, wanting: Column, materialise: Materialise, *, at_work: bool = False
    ) -> DataFrame:
        """Give each `wanting` row the life's last known values, where it has none.

        A pensioner's are those of the pension's rows alone, as for a pensioner who lives on. For
        the days `at_work` they are those of the other rows.
        """
        if not self.names:
            return rows
        source, is_paid = F.col("source"), F.col("row_pension").isNotNull()
        listings = rows.where(wanting).select(*LISTING).distinct()
        others = rows.where(F.col("followed") & ~is_paid if at_work else F.col("followed"))
        earlier = listings.join(others.withColumnRenamed("extract", "source"), "life", "inner")
        earlier = earlier.where(source <= F.col("extract"))
        if self.means:
            earlier = earlier.withColumns(self.moved(source, F.col("extract")))
        latest = source.cast("long") * 10**8 + F.col("entry_date")

        def last_known(name: str, among: Column) -> Column:
            # Of two rows that began on one day, the order of reading must not choose.
            order = latest * 2**24 + F.pmod(F.xxhash64(name), F.lit(2**24))
            return F.max_by(name, F.when(among & self._is_known(name), order))

        known = earlier.groupBy(*LISTING).agg(
            *(
                F.when(F.bool_or(is_paid), last_known(name, is_paid))
                .otherwise(last_known(name, F.lit(True)))
                .alias(f"last_{name}")
                for name in self.names
            )
        )
        values = {
            name: F.when(self._is_known(name), F.col(name)).otherwise(F.col(f"last_{name}"))
            for name in self.names
        }
        whole = annotated(rows.where(wanting), known, LISTING).withColumns(values)
        return stacked([rows.where(~surely(wanting)), materialise(whole.select(*rows.columns))])

    def _is_known(self, name: str) -> Column:
        """Files often give an amount of 0 once its payment has stopped."""
        known = F.col(name).isNotNull()
        return known & (F.col(name) != 0) if name in self.amounts else known


def _band(value: Column, cuts: Sequence[int]) -> Column:
    """The number of cuts that a value has reached, or null."""
    return sum(((value >= cut).cast("long") for cut in cuts), value * 0)
