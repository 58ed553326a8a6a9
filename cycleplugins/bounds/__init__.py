"""Upper bounds on the objective, and what they cost."""
