"""Looks for the adversary that comes nearest to breaking a bound."""
