"""Dupire's forward equation, which prices every strike and expiry in one sweep through time.

The unknown is the covered call G(K, T) = E[min(S, K)], with prices in units of the spot:

    ∂G/∂T = ½·vol²·K²·∂²G/∂K² − drift·(K·∂G/∂K − G),    G(K, 0) = min(1, K).

A put is K − G, with its strike paid on default, and a call follows by parity. Both end
conditions are homogeneous: G = 0 at zero, and ∂²G/∂K² = 0 at the top.
"""
