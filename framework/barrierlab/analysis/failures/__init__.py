"""Why frames failed: each one's cause, the set of positions behind it, and shares of the BLER."""
