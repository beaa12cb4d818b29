"""A Pyomo model becomes arrays."""
