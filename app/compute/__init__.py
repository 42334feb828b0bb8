"""Where work runs: on the event loop if warm, in a thread if cold, in a process if slow."""
