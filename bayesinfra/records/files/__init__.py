"""From what the user named to pages of cells."""
