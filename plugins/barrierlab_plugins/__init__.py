"""The channels, codes and decoders that come with barrierlab, found by entry point."""
