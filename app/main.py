"""The entry point for `uvicorn app.main:app`, and what is set once for the whole process."""

import gc
import sys

from app import logs
from app.service import Service
from app.settings import from_environment

_settings = from_environment()
logs.configure(_settings)
app = Service(_settings)

# How long the event loop waits each time for a computing thread to give way; the default is 5 ms.
sys.setswitchinterval(0.0005)
# A full collection would otherwise walk all that was imported, and stall answers for 50 ms.
gc.freeze()
