"""A report as terminal text, a CSV or a page."""
