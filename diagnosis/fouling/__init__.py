"""Cleanliness, blow cycles, the Bayesian network and the decision."""
