"""Saving and loading results: run folders, files of prices, and tolls for other models."""
