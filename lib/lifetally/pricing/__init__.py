"""The pricing package."""
