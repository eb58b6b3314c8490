"""Capacity, size bounds, the structure of codes, and code search."""
