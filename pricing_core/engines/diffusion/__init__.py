"""What the routes of `auto` share: killed diffusions, legs, buckets, and how far a price gets."""
