"""The paper's Tests 1 to 7, rerun. See docs/validation.md."""
