"""From a schedule to courses: lists of stages and events."""
