"""What a model is, and all that follows from its statement: sampling, simulating, scoring and checks."""
