"""The stochastic user equilibrium, its derivatives and its paths: arrays in, arrays out."""
