"""Mistakes in the environment that would otherwise start the wrong service in silence."""

import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import SequenceMatcher, get_close_matches

from app.settings import PREFIX, Settings

_KEYS = PREFIX + "API_KEYS"
_KNOWN = [name.upper() for name in Settings.model_fields]
_WORDS_FOR_KEYS = re.compile("(API|AUTH|ACCESS)?(KEY|TOKEN)S?")


def check_keys(variables: Mapping[str, str]) -> None:
    """Exit if keys were evidently meant, and would not take effect. No value is ever quoted."""
    for name, value in variables.items():
        if name.upper() == _KEYS:
            if value.isspace():
                raise SystemExit(f"{name}: is blank; list the keys, or leave it empty for no keys")
        elif value and _resembles_keys(name):
            raise SystemExit(f"{name}: is not a setting; did you mean {_KEYS}?")


def unknown_variables(names: Iterable[str]) -> Iterator[str]:
    """A warning for each variable that has the prefix and sets nothing."""
    for name in sorted(names):
        setting = name.upper().removeprefix(PREFIX)
        if name.upper().startswith(PREFIX) and setting not in _KNOWN:
            (nearest,) = get_close_matches(setting, _KNOWN, n=1, cutoff=0)
            yield f"{name} is not a setting, and is ignored; the nearest is {PREFIX}{nearest}"


def _resembles_keys(name: str) -> bool:
    letters, prefix = _letters(name), _letters(PREFIX)
    if not letters.startswith(prefix):
        return _likeness(letters, _letters(_KEYS)) >= 0.85
    setting = letters.removeprefix(prefix)
    return bool(_WORDS_FOR_KEYS.fullmatch(setting)) or _likeness(setting, "APIKEYS") >= 0.7


def _letters(name: str) -> str:
    return re.sub("[^A-Z]", "", name.upper())


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, one, other).ratio()
