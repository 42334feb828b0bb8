"""What the routes of `auto` share: killed diffusions, legs, tiers, and how far a price gets."""
