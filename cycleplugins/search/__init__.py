"""Finding clusterings: seeds and local search."""
