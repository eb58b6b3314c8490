"""Constituent codes and barrier codes, one a module."""
