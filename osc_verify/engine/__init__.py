"""Plays games and keeps the score."""
