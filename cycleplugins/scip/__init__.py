"""What the SCIP plugins share: a cycle's variables, the model's objective, limits and records."""
