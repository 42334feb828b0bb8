"""Where work runs: on the event loop if warm, in a thread if short, in a process if long."""
