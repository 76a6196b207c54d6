"""The extracts package."""
