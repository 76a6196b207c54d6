"""The engine, the Delta tables, the run log and the lock."""
