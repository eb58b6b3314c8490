"""Digests of code and files, so that nothing made by old code is reused by new code."""
