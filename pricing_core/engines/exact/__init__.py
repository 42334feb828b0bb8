"""The paper's own methods. They share no numerics with the default method, and so can check it.

Each layer uses only those before it:

- `equations`, `continuation`, `fundamental`: the special functions ψ and φ;
- `charts`: the map from a model's price to their argument;
- `claims`, `green`: Lemma 1's Green's function, applied to a payoff;
- `transformed`: a request as sums of such transforms;
- `laplace`, or `discrete_spectrum` and `series`: the way back to time.
"""
