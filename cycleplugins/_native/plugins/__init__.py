"""The SCIP plugins, one a module."""
