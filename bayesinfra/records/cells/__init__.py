"""From a column of cells to values."""
