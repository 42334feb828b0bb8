"""Measurements. Speeds are ratios within one run; none of this is part of the package."""
