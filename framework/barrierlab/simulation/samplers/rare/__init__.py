"""Rare errors, by splitting and by importance sampling on cores: see docs/rare-errors.md."""
