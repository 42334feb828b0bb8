"""The law of occupation time."""

from collections.abc import Hashable

from app.jobs.job import Answer, Job, carry, encode, finite
from app.jobs.price import grid_size
from app.problems import check_limit
from app.schemas.fields import build
from app.schemas.requests import OccupationRequest
from app.settings import Settings
from pricing_core import Region, SpectrumStore, occupation_law
from pricing_core.hosting import DEFAULT_POINTS, invalid

_OPTIONS = (
    "maturity",
    "expiry",
    "day_count",
    "calendar",
    "fixings",
    "points",
    "at",
    "joint",
    "tolerance",
)
_LAW = ("mean", "at", "cdf", "atom_at_zero", "atom_at_maturity", "error_estimate")
_JOINT = ("times", "prices", "values")


class OccupationJob(Job):
    schema = OccupationRequest

    def __init__(self, body: OccupationRequest, settings: Settings) -> None:
        given = body.arguments()
        self._model, self._market, self._region = given["model"], given["market"], _region(body)
        self._options = {name: given[name] for name in _OPTIONS if name in given}
        fixings, life = given.get("fixings"), body.lifetime(body.market)
        usual = DEFAULT_POINTS if fixings is None else life.most_fixings(fixings) + 1
        times = len(body.at) if body.at else body.points or usual
        points = times * grid_size(given.get("joint"))
        check_limit(points, settings.max_density_points, "points (times × prices)", "joint")

    @property
    def affinity(self) -> Hashable:
        return self._model, carry(self._market), self._region

    def run(self, store: SpectrumStore) -> Answer:
        law = occupation_law(self._model, self._market, self._region, **self._options, store=store)
        answer = {name: finite(getattr(law, name)) for name in _LAW}
        if law.probabilities is not None:
            answer["probabilities"] = finite(law.probabilities)
        if law.joint is not None:
            answer["joint"] = {name: finite(getattr(law.joint, name)) for name in _JOINT}
        return Answer(encode(answer))


def _region(body: OccupationRequest) -> Region:
    """The region, from the one of its three places where it was given."""
    levels = {"below": body.below, "above": body.above, "between": body.between}
    nested = {"region": body.region, "occupation": body.occupation}
    given = [name for name, value in (levels | nested).items() if value is not None]
    for name, region in nested.items():
        if region is not None:
            if other := next((other for other in given if other != name), None):
                raise invalid(f"cannot be combined with {other}", name)
            return build(Region, (name,), **dict(region))
    return build(Region, (), **levels)
