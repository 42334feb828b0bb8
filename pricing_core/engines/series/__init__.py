"""The eigenfunction expansion, by spectral elements on a localised domain."""
