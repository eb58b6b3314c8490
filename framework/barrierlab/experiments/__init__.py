"""What a command or a notebook does with the simulator: sweeps, thresholds and replays."""
