"""Channels, one a module."""
