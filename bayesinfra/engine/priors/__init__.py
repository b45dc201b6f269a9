"""Priors: their families, their text, and how much an answer leans on them."""
