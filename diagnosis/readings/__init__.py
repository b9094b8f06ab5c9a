"""Files and live sources to one table of readings."""
