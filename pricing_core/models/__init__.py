"""Models of the price: dS = (rate − dividend_yield) S dt + σ(S) dW, one to a file."""
