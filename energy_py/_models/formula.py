"""The right side of a model formula, such as ``age + treatment * visit``. Nothing is evaluated."""

from __future__ import annotations

import re
from typing import Any

from energy_py._runtime.quoting import shown

GRAMMAR = "+, :, * and brackets; put a name in backquotes if it has other signs or spaces"
# Python's "word" characters lack the vowel signs of Hindi and Thai, so all beyond ASCII count.
_PLAIN_NAME = r"(?:[\w.]|[^\s\x00-\x7f])+"
_TOKEN = re.compile(rf"`[^`]+`|{_PLAIN_NAME}|\S")
_NAME = re.compile(rf"`([^`]+)`|({_PLAIN_NAME})")
_BACKQUOTED = re.compile(r"`[^`]*`")
# What users bring from other languages of formulas, and what to write instead.
_INSTEAD = {
    r"\||\bError\(": "For a random effect such as (1|s), leave it out and pass clusters='s'",
    r"/|%in%": (
        "For a/b, write a + a:b if the levels of b are fixed. If they are a sample, as cages or "
        "subjects are, write a and pass clusters='b'"
    ),
    r"\b(C|factor)\(": "For C(a) or factor(a), write a, and make that column text or a categorical",
    r"[\w.]\(": "For a function such as log(a), add its values to data as a new column",
    r"\^|\*\*": "For (a + b)^2, write the terms out, as in a + b + a:b",
    r"-": "The constant is always in the model; to leave out a term, write out the others",
}
# Each * doubles the terms, so a short formula could ask for millions.
_MOST_TERMS = 255
_DEEPEST = 50

# The names of the variables that a term crosses.
Term = frozenset[str]


def parse(formula: Any) -> list[tuple[str, ...]]:
    """Return the terms as R orders them: main effects first, and names by their first use."""
    if not isinstance(formula, str):
        raise TypeError(f'formula must be text such as "a + b", not {type(formula).__name__}')
    parser = _Parser(formula)
    terms = sorted(parser.whole(), key=len)
    return [tuple(name for name in parser.names if name in term) for term in terms]


class _Parser:
    """A formula is a sum of products of interactions, each of names or of sums in brackets."""

    def __init__(self, formula: str) -> None:
        self.names: dict[str, None] = {}
        self._formula = formula
        self._waiting = _TOKEN.findall(formula)[::-1]

    def whole(self) -> list[Term]:
        self._takes("~")
        if "~" in self._waiting:
            raise self._error("must have no left side, as the response is x")
        terms = self._sum(depth=0)
        if self._waiting:
            raise self._unexpected("+, : or *")
        return terms

    def _sum(self, depth: int) -> list[Term]:
        terms = self._product(depth)
        while self._takes("+"):
            terms = self._distinct(terms + self._product(depth))
        return terms

    def _product(self, depth: int) -> list[Term]:
        terms = self._interaction(depth)
        while self._takes("*"):
            others = self._interaction(depth)
            terms = self._distinct(terms + others + _crossed(terms, others))
        return terms

    def _interaction(self, depth: int) -> list[Term]:
        terms = self._name_or_bracket(depth)
        while self._takes(":"):
            terms = self._distinct(_crossed(terms, self._name_or_bracket(depth)))
        return terms

    def _name_or_bracket(self, depth: int) -> list[Term]:
        if depth > _DEEPEST:
            raise self._error("has too many brackets")
        if self._takes("("):
            terms = self._sum(depth + 1)
            if not self._takes(")"):
                raise self._unexpected("a closing bracket")
            return terms
        match = _NAME.fullmatch(self._waiting[-1]) if self._waiting else None
        if match is None:
            raise self._unexpected("a column's name")
        self._waiting.pop()
        name = match[1] or match[2]
        self.names[name] = None
        return [frozenset([name])]

    def _takes(self, sign: str) -> bool:
        is_next = self._waiting[-1:] == [sign]
        if is_next:
            self._waiting.pop()
        return is_next

    def _distinct(self, terms: list[Term]) -> list[Term]:
        distinct = list(dict.fromkeys(terms))
        if len(distinct) > _MOST_TERMS:
            raise self._error(f"has more than {_MOST_TERMS} terms")
        return distinct

    def _unexpected(self, wanted: str) -> ValueError:
        found = f"has {shown(self._waiting[-1])}" if self._waiting else "ends"
        unquoted = _BACKQUOTED.sub("", self._formula)
        advice = (text for pattern, text in _INSTEAD.items() if re.search(pattern, unquoted))
        return self._error(
            f"{found} where it needs {wanted}. It is never evaluated, and holds only column "
            f"names, {GRAMMAR}. {next(advice, '')}".rstrip(". ")
        )

    def _error(self, fault: str) -> ValueError:
        return ValueError(f"the formula {shown(self._formula)} {fault}")


def _crossed(first: list[Term], second: list[Term]) -> list[Term]:
    return [one | other for one in first for other in second]
