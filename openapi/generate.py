"""Rewrite openapi.json from the routes and schemas. Run it as `make openapi`."""

import json
from pathlib import Path

from app.service import Service
from app.settings import Settings

if __name__ == "__main__":
    schema = Service(Settings.model_construct()).openapi()
    text = json.dumps(schema, indent=2, ensure_ascii=False)
    Path(__file__).with_name("openapi.json").write_text(f"{text}\n", "utf-8")
