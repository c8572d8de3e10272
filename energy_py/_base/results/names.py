"""Users' names, made short enough for a table or an axis."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

_LONGEST = 28
_KEPT_AT_EACH_END = 13
_KEPT_AT_A_DIFFERENCE = 11


def shortened(names: Iterable[Any], among: Iterable[Any] = ()) -> list[str]:
    """Each on one line, and distinct from the others and from those `among` which it was chosen.

    A long name keeps its two ends. Names that would then look alike keep their start, and the
    places at which they differ.
    """
    texts = list(map(_one_line, names))
    if all(len(text) <= _LONGEST for text in texts):
        return texts
    everyone = {*texts, *map(_one_line, set(among))}
    kept = {text: _ends(text) for text in everyone}
    reworked = set()
    while True:
        showing = defaultdict(list)
        for text in everyone:
            showing[_with_gaps(text, kept[text])].append(text)
        alike = [group for group in showing.values() if len(group) > 1]
        if not alike:
            return [_with_gaps(text, kept[text]) for text in texts]
        for group in alike:
            first = _first_difference(group)
            for text in group:
                more = _around(text, first)
                whole = set(range(len(text)))
                if text not in reworked and kept[text] != whole:
                    reworked.add(text)
                    kept[text] = {*range(_KEPT_AT_EACH_END), *more}
                else:
                    kept[text] |= whole if more <= kept[text] else more


def _first_difference(texts: list[str]) -> int:
    shortest = min(map(len, texts))
    places = (place for place in range(shortest) if len({text[place] for text in texts}) > 1)
    return next(places, shortest)


def _one_line(name: Any) -> str:
    """NumPy would write a date or a time span down to the nanosecond."""
    if isinstance(name, np.datetime64):
        name = np.datetime_as_string(name, "auto")
    elif (
        isinstance(name, np.timedelta64) and name.dtype == "m8[ns]" and name.view("i8") % 1000 == 0
    ):
        name = name.astype("m8[us]").item()
    return " ".join(str(name).split())


def _ends(text: str) -> set[int]:
    places = range(len(text))
    if len(text) <= _LONGEST:
        return set(places)
    return {*places[:_KEPT_AT_EACH_END], *places[-_KEPT_AT_EACH_END:]}


def _around(text: str, place: int) -> set[int]:
    """From the start of the word or number at that place."""
    start = place
    earliest = max(0, place + 4 - _KEPT_AT_A_DIFFERENCE)
    while start > earliest and text[start - 1] not in " _-/(":
        start -= 1
    return set(range(start, min(start + _KEPT_AT_A_DIFFERENCE, len(text))))


def _with_gaps(text: str, kept: set[int]) -> str:
    shown = []
    last = -1
    for place in [*sorted(kept), len(text)]:
        shown += [".." if place - last > 3 else text[last + 1 : place], text[place : place + 1]]
        last = place
    return "".join(shown)
