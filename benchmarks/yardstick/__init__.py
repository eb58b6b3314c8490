"""Points with a known BLER of 3e-6 or less, by which the rare sampler is judged."""
