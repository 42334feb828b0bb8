"""A header's words, whatever its case, spacing and punctuation."""

import re

_UNIT = re.compile(r"\(.*?\)|\[.*?\]")
_WORD_BREAK = re.compile(r"[\s_-]+|(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W_]+")
# What pandas calls a column that had no header, such as a saved index.
_UNNAMED = re.compile(r"Unnamed: \d+")
_LONGEST = 200


def key(header: str) -> str:
    """A header without its case, spacing, punctuation or unit. [STRIKE] is not a unit."""
    return "".join(filter(str.isalnum, _without_unit(header).casefold()))


def words(header: str) -> list[str]:
    """The words of "callBid (USD)" are call, bid and usd."""
    return _WORD.findall(_WORD_BREAK.sub(" ", header[:_LONGEST]).casefold())


def unit_words(header: str) -> set[str]:
    return set(words(header)) - set(words(_without_unit(header)))


def is_named(header: str) -> bool:
    return bool(header) and not _UNNAMED.fullmatch(header)


def _without_unit(header: str) -> str:
    header = header[:_LONGEST]
    return _UNIT.sub("", header).strip() or header.strip(" []()")
