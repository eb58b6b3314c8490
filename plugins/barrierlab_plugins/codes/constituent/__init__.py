"""Algebraic constituent codes, and codes given by a matrix."""
