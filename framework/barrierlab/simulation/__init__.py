"""Batches, samplers, stop rules, intervals, executors and saved counts."""
