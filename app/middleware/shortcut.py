"""Hands a pricing request straight to its endpoint, as routing costs a tenth of a warm price."""

from collections.abc import Mapping

from starlette.types import ASGIApp, Receive, Scope, Send


class Shortcut:
    """The router has the same endpoints, and still deals with wrong methods and near misses."""

    def __init__(self, app: ASGIApp, posts: Mapping[str, ASGIApp]) -> None:
        self._app = app
        self._posts = posts

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope.get("method") == "POST":
            app = self._posts.get(scope["path"].removeprefix(scope.get("root_path", "")), app)
        await app(scope, receive, send)
