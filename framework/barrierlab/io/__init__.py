"""Reads users' files: matrices, tables and words. `barrierlab.algebra` has the public names."""
