"""Sheets of cells as samples of the plant's tags: layouts, numbers, times and units."""
