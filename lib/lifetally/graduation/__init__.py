"""The graduation package."""
