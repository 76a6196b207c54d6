"""Starting an engine, and giving it work. Only this package knows which engine runs."""
