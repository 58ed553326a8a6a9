"""Tables, in three steps: text or pandas to columns, columns to roles, roles to runs or edges."""
