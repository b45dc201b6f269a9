"""Mean friction under breakwater caissons, from how many slid in each storm."""
