"""Redundancy degrees, and the cheapest sensors to add."""
