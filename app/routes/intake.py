"""What a POST must get past before its body is read as JSON."""

from hashlib import sha256
from hmac import compare_digest

from starlette.types import Receive, Scope

from app.buffers import Transfer
from app.documents import check_size
from app.problems import Problem
from app.settings import Settings

Headers = dict[bytes, bytes]


async def admitted_body(
    scope: Scope, receive: Receive, upload: Transfer, settings: Settings
) -> bytes:
    headers: Headers = dict(scope["headers"])
    if settings.api_keys:
        _check_key(headers, settings)
    _check_format(headers)
    # The declared length lets a refusal come before the upload; a chunked body has none.
    check_size(int(headers.get(b"content-length", 0)), settings.max_body_bytes)
    chunks = []
    while True:
        message = await receive()
        if message["type"] == "http.disconnect":
            raise Problem("abandoned", "the caller went away while sending")
        chunks.append(message.get("body", b""))
        check_size(upload.size + len(chunks[-1]), settings.max_body_bytes)
        upload.grow(len(chunks[-1]))
        if not message.get("more_body"):
            upload.note_complete()
            return b"".join(chunks)


def _check_key(headers: Headers, settings: Settings) -> None:
    scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
    offered = headers.get(b"x-api-key", token.strip() if scheme.lower() == b"bearer" else b"")
    # Digests have one length, and every key is compared, so the time taken tells nothing.
    digest = sha256(offered).digest()
    keys = (sha256(key.get_secret_value().encode()).digest() for key in settings.api_keys)
    if not sum(compare_digest(digest, key) for key in keys):
        raise Problem("unauthorized", "send a valid key in X-API-Key, or as a Bearer token")


def _check_format(headers: Headers) -> None:
    media_type = headers.get(b"content-type", b"application/json").partition(b";")[0]
    if not media_type.strip().lower().endswith((b"/json", b"+json")):
        raise Problem("not_json", "send JSON, with the header Content-Type: application/json")
    if headers.get(b"content-encoding", b"identity").lower() != b"identity":
        raise Problem("not_json", "send the JSON uncompressed, with no Content-Encoding")
