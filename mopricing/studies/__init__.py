"""Studies: sets of runs described as data, and the published values to set beside them."""
