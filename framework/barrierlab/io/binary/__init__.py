"""Readers of binary matrix files. Each checks a size before it takes memory for it."""
