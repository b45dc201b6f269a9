"""Departures from the curves by place: a field over the map, or one for each district."""
