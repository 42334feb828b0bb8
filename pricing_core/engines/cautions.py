"""Warnings of terms that can be priced, but may not be what the caller meant."""

from collections.abc import Sequence

from pricing_core.base.checks import was_given
from pricing_core.contracts.clauses import DiscreteClause
from pricing_core.contracts.contract import Contract
from pricing_core.engines.schedule import Schedule


def cautions(
    contract: Contract, schedules: Sequence[Schedule], history: Sequence[int]
) -> tuple[str, ...]:
    """`history` is the number of each clause's listed fixings that are past."""
    found = []
    for clause, past in zip(contract.occupation, history, strict=False):
        if past and isinstance(clause, DiscreteClause) and not was_given(clause.counted):
            found.append(
                f"contract.occupation.counted is not given, so none of the past fixings ({past:,}) "
                "is taken to have been in the region; give it, even if it is 0"
            )
    return tuple(found)
