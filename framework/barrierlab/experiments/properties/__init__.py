"""What is known of codes and channels without simulating: `info` and `bounds`."""
