"""What a study stores: Delta tables, the state, the run log, the lock and releases."""
