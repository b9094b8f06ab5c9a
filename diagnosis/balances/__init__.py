"""One equation system and one solver, with classification and statistical tests."""
