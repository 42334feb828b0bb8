"""Remarks on many rows, told once for each cause."""

import re
from collections import Counter
from collections.abc import Iterator

# Up to this many remarks with one cause have a line each, and this many places are named beyond it.
_FEW, _MOST_PLACES = 3, 8
_PARTICULARS = re.compile(r'"[^"]*"|-?\d[\d.e+-]*')
_LAST_NUMBER = re.compile(r"\d+(?=\D*$)")


class Causes:
    """Remarks have one cause if they differ only in their figures. A place is as in "line 5"."""

    def __init__(self) -> None:
        self._counts = Counter[str]()
        self._first: dict[str, list[tuple[str, str]]] = {}

    def add(self, place: str, remark: str) -> None:
        cause = _PARTICULARS.sub("", f"{place}: {remark}")
        self._counts[cause] += 1
        found = self._first.setdefault(cause, [])
        # A call and a put side by side share a line.
        is_new = self._counts[cause] <= _FEW or place != found[-1][0]
        if is_new and len(found) <= _MOST_PLACES:
            found.append((place, remark))

    def lines(self) -> Iterator[str]:
        for cause, found in self._first.items():
            if (count := self._counts[cause]) <= _FEW:
                yield from (f"{place}: {remark}" for place, remark in found)
                continue
            first, remark = found[0]
            others = dict.fromkeys(place for place, _ in found[:_MOST_PLACES] if place != first)
            where = ", ".join(number for place in others for number in _LAST_NUMBER.findall(place))
            rest = ", ..." if len(found) > _MOST_PLACES else ""
            yield f"{first}: {remark} (and {count - 1:,} more like it, at {where}{rest})"
