"""The typhoon factor: how far the true design wind stands above the one from everyday winds."""
