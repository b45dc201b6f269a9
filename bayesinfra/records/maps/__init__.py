"""Maps of a hazard's intensity, from which each row takes its own."""
