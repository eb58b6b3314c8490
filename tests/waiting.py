"""No test depends on how fast the machine is: it waits for an event, and never for a time."""

PATIENCE = 900
"""Seconds after which something counts as hung. No busy machine comes near them."""
