"""Knowledge files to one validated, immutable Plant."""
