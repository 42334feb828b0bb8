"""What every method takes and gives: the request, its workload and the valuation."""
