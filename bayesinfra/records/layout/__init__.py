"""Where the table is on a page, and which column fills which role."""
