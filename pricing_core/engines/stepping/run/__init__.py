"""A course on its meshes, as one list of moves that runs either way."""
