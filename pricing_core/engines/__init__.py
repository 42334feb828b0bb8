"""The pricing methods, with the request that they all take and the valuation that they give."""
