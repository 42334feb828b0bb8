"""What everything else stands on: errors, checks, array types, the deadline and the store."""
