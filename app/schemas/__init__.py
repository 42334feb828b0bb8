"""The wire's types, shapes and units. Rules on values are the library's, and are not repeated."""
