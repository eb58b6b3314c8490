"""The search for a code."""
