"""Multi-objective design of congestion prices."""

__version__ = "0.1.0"
