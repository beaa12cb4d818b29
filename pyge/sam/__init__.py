"""Social accounting matrices and household surveys: reading and balancing."""
