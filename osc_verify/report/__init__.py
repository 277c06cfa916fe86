"""Stored results, and the pages and plots that are drawn from them."""
