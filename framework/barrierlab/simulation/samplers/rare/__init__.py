"""Importance sampling for rare errors: a learned mixture of noisier channels and of cores."""
