"""Random requests over the supported domain, each held against second opinions."""
