"""A user's own model: a PyMC function, with every verb derived from it."""
