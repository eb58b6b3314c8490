"""Readers and writers of matrix files and word files."""
