"""The entry point for `uvicorn app.main:app`, and what is set once for the whole process."""

import gc
import os
import sys

from uvicorn.config import STARTUP_FAILURE

from app import environment, logs, protocol
from app.service import Service
from app.settings import Settings, from_environment


def _checked_settings() -> Settings:
    try:
        environment.check_keys(os.environ)
        return from_environment()
    except SystemExit as refusal:
        # With any other status, `uvicorn --workers` would start this worker again for ever.
        print(refusal, file=sys.stderr)
        raise SystemExit(STARTUP_FAILURE) from None


def _announce(settings: Settings) -> None:
    for warning in environment.unknown_variables(os.environ):
        logs.logger.warning(warning)
    if settings.api_keys:
        logs.logger.info("API keys are on: %d accepted", len(settings.api_keys))
    else:
        logs.logger.info("API keys are off: anyone who reaches the port is served")


_settings = _checked_settings()
logs.configure(_settings)
_announce(_settings)
protocol.install(_settings.stall_seconds)
app = Service(_settings)

# How long the event loop waits each time for a computing thread to give way; the default is 5 ms.
sys.setswitchinterval(0.0005)
# A full collection would otherwise walk all that was imported, and stall answers for 50 ms.
gc.freeze()
