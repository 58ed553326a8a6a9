"""A tree that is searched in jobs: by workers, or between checkpoints."""
