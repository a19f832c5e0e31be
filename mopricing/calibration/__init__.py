"""Fitting a problem to traffic counts and to observed responses."""
