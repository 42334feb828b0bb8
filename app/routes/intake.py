"""What a POST must get past before its body is read as JSON."""

from hashlib import sha256
from hmac import compare_digest

from starlette.datastructures import Headers
from starlette.requests import Request

from app.documents import check_size
from app.problems import Problem
from app.settings import Settings


async def admitted_body(request: Request, settings: Settings) -> bytes:
    headers = request.headers
    if settings.api_keys:
        _check_key(headers, settings)
    _check_format(headers)
    # The declared length lets a refusal come before the upload; a chunked body has none.
    check_size(int(headers.get("content-length", 0)), settings.max_body_bytes)
    chunks, size = [], 0
    while True:
        message = await request.receive()
        if message["type"] == "http.disconnect":
            raise Problem("abandoned", "the caller went away while sending")
        chunks.append(message.get("body", b""))
        size += len(chunks[-1])
        check_size(size, settings.max_body_bytes)
        if not message.get("more_body"):
            return b"".join(chunks)


def _check_key(headers: Headers, settings: Settings) -> None:
    scheme, _, token = headers.get("authorization", "").partition(" ")
    offered = headers.get("x-api-key", token.strip() if scheme.lower() == "bearer" else "")
    # Digests have one length, and every key is compared, so the time taken tells nothing.
    digest = sha256(offered.encode("latin-1")).digest()
    keys = (sha256(key.get_secret_value().encode()).digest() for key in settings.api_keys)
    if not sum(compare_digest(digest, key) for key in keys):
        raise Problem("unauthorized", "send a valid key in X-API-Key, or as a Bearer token")


def _check_format(headers: Headers) -> None:
    media_type = headers.get("content-type", "application/json").partition(";")[0].strip().lower()
    if media_type != "application/json" and not media_type.endswith("+json"):
        raise Problem("not_json", "send JSON, with the header Content-Type: application/json")
    if headers.get("content-encoding", "identity").lower() != "identity":
        raise Problem("not_json", "send the JSON uncompressed, with no Content-Encoding")
