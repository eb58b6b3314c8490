"""What was written to a device and what was read: a table of counts or probabilities, or a log."""
