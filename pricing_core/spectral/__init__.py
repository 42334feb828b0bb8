"""The fast engine: contracts split into legs, each valued by a series or along a contour."""
