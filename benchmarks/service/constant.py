"""The yardstick: a FastAPI route that validates a price request and returns a constant."""

from fastapi import FastAPI, Response

from app.schemas.requests import PriceRequest

app = FastAPI()


@app.post("/v1/price")
async def price(body: PriceRequest) -> Response:
    return Response(b'{"results":[]}', media_type="application/json")


@app.get("/healthz")
async def healthz() -> None:
    return None
