"""The candidate families: the one place where the search names codes and decoders."""
