"""Which steps of a study are out of date, and doing them."""
