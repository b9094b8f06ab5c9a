"""Each command's result as a rich renderable."""
