"""Making requests and reading answers, for the tests."""

import asyncio
import copy
import json
import re
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import httpx

from app.service import Service
from app.settings import Settings
from benchmarks.service.bodies import step
from benchmarks.service.servers import ROOT

ABSENT = object()
JSON = {"Content-Type": "application/json"}


def changed(changes, body=None):
    """A body, by default the paper's CEV call, with new values at the given pointers."""
    body = copy.deepcopy(step() if body is None else body)
    for pointer, value in changes.items():
        *parents, last = pointer.split("/")[1:]
        holder = body
        for name in parents:
            holder = holder[int(name) if isinstance(holder, list) else name]
        if value is ABSENT:
            del holder[last]
        else:
            holder[last] = value
    return body


def post(client, body, path="/v1/price"):
    """Unlike httpx's own encoder, this one lets NaN and lone surrogates through."""
    content = body if isinstance(body, bytes) else json.dumps(body)
    return client.post(path, content=content, headers=JSON)


def answer(client, body, path="/v1/price"):
    response = post(client, body, path)
    assert response.status_code == 200, response.text
    return response.json()


def problem(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert body["status"] == status
    assert all(body[name] for name in ("type", "title", "detail"))
    return body


def by_urllib(url, body, media_type="application/json"):
    """urllib says `Connection: close`, and reads nothing until it has sent the whole body."""
    request = Request(url, body, {"Content-Type": media_type})
    try:
        response = build_opener(ProxyHandler({})).open(request, timeout=30)
    except HTTPError as refusal:
        response = refusal
    with response:
        return json.load(response)


def unstarted(method, path, **arguments):
    """The response of an application whose start-up has not run."""

    async def call():
        transport = httpx.ASGITransport(Service(Settings()))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            return await client.request(method, path, **arguments)

    return asyncio.run(call())


def fault(client, body, path="/v1/price"):
    """The pointer and detail of the one error in a 422."""
    (error,) = problem(post(client, body, path), 422)["errors"]
    return error["pointer"], error["detail"]


def readme_example():
    """The body of the README's curl call, and the answer shown under it."""
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    found = re.search(r"-d '(.*?)'\n```\n\n```json\n(.*?)```", text, re.DOTALL)
    return json.loads(found[1]), json.loads(found[2])
