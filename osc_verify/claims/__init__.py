"""Claims, bounds, and the checks that give them a verdict."""
