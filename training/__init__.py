"""Trains the experts of the paper's experiments and writes them as expert tables."""
