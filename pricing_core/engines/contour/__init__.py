"""The resolvent and its inversion along the Bromwich line, for all that the series cannot do."""
