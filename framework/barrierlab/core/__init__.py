"""The four abstractions, their data, and the registry that finds plugins."""
