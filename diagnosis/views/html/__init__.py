"""Results as HTML, with charts drawn as SVG, so that a page needs no script and prints well."""
