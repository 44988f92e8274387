"""A benchmark's results as text, plots, pages and files."""
