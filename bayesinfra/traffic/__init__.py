"""Traffic live load on long spans."""
