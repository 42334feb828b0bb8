"""One job for each kind of request: from a checked body, through the library, to JSON."""
