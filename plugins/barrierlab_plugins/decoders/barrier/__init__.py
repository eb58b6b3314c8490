"""Decoders for barrier codes."""
