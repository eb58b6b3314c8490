"""Decoders for constituent codes."""
