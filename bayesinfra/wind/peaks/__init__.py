"""Storms over a threshold, and the return levels that follow from how often they come and how large they are."""
