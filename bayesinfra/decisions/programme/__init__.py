"""A programme of repairs for a stock of assets, within a yearly budget."""
