"""Barrier codes."""
