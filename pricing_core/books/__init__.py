"""A book of trades: shared out as tasks, valued anywhere, and totalled in a fixed order."""
