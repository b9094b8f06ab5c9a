"""Results as terminal text, tables, charts and HTML."""
