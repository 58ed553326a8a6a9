"""What a clustering is worth: its score, and signs that it is no real cycle."""
