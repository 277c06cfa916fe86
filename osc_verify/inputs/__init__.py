"""Reads what users bring: scores, decisions, experts files and expert tables."""
