"""Schemes, objectives, indicators and the pymoo Problem."""
