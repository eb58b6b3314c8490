"""Readers of binary matrix files. Each gives a matrix, or nested dicts and lists of them."""
