"""One function for each stage: read, call pure code, write, return counts."""
