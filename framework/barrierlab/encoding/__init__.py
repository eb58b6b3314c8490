"""Maps from messages to words, on matrices alone. Each is a stored format."""
