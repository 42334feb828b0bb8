"""American quotes: their flat vols, and the European options that they stand for."""
