"""Stepping through time: spectral elements in price, and exact steps between events."""
