"""Which instruments explain the residuals: hypotheses, search, scoring and equivalence."""
