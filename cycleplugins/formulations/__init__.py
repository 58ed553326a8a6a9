"""The formulations: how a problem becomes variables, constraints and plugins in a SCIP model."""
