"""Solving a design again under other assumptions, to see whether its gains hold."""
