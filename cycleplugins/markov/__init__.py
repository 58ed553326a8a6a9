"""From transition matrices, counts, rates and trajectories to the weight matrix W. Private."""
