"""Any file to cells, through a channel, and back: `pack`, `transmit` and `unpack`."""
