"""The noise level at which a block error rate crosses a target."""
