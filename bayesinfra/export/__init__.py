"""Results as files for other programs: a workbook, or fragility curves for pelicun and OpenQuake."""
