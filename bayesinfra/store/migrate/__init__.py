"""All that knows of earlier formats of the fit file."""
