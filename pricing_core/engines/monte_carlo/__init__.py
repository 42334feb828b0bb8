"""The paper's bridge sampler: exact transitions, and Brownian bridges between them."""
