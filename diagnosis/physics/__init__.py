"""Pure functions: steam, flue gas, heat transfer, pipes and tanks."""
