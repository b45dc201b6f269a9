"""A hazard times a fragility: how often assets are damaged, what that costs, and what strengthening is worth."""
