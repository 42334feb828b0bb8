"""The resolvent and its inversion along the Bromwich line, for what no other route can do."""
