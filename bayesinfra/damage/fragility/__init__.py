"""Fragility curves: the chance that an asset reaches each damage state, against the hazard's intensity."""
