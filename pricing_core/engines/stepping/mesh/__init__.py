"""From a course to its meshes."""
