"""Capacity, finite-length limits, size bounds, and the distance and structure of codes."""
