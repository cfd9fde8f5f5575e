"""Simulated worlds. Each plants a structure, so that we can ask whether a model finds it."""
