"""The public verbs, which join the stages, and the trained Model."""
