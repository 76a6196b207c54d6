"""The data dictionary: every table that users see, and the meaning of each column."""
