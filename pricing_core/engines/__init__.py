"""The pricing methods."""
