"""Runs claims: spreads their cases over workers, stores each as it ends, and gathers the report."""
