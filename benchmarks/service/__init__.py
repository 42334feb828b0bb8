"""Measurements over HTTP, on loopback. Each starts its own servers and returns named figures."""

Figures = dict[str, float]
