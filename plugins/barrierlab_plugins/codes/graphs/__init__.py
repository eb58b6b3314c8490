"""Constituent codes on sparse graphs."""
