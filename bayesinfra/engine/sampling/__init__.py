"""From a statement to draws of its posterior."""
