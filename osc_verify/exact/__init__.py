"""Exact expected values of small games, against one machine or against the worst adaptive adversary."""
