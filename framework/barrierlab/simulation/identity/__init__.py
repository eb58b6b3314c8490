"""Which counts may be added up: those with the same declared `key`, and the same `witness`."""
