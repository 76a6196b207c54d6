"""One module for each stage. A stage reads, calls pure code, writes, and returns counts."""
