"""Serves under a path prefix, whether or not the gateway strips it."""

from starlette.types import ASGIApp, Receive, Scope, Send


class Prefix:
    """ASGI wants `path` to start with `root_path`; static files are not found otherwise."""

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app = app
        self._root_path = root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            scope["root_path"] = self._root_path
            if not f"{scope['path']}/".startswith(f"{self._root_path}/"):
                scope["path"] = self._root_path + scope["path"]
        await self._app(scope, receive, send)
