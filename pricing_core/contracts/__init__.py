"""What is traded: payoffs, occupation clauses, barriers and fixings."""
