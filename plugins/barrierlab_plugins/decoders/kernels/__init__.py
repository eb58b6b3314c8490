"""Compiled parts of the decoders, imported when a decoder is prepared."""
