"""Stochastic engines."""
