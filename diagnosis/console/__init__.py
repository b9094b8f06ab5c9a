"""The web console and its log."""
