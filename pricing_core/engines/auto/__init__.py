"""The method `auto`: contracts into legs, the choice of route for each, and the Greeks."""
