"""Charts: one module for each subject."""
