"""Readers of matrix files that are text. `recognition` chooses one for a file."""
