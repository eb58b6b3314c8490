"""Decoders, one a module. Their compiled parts are in `kernels`."""
