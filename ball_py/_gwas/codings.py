"""Notice values that would be taken for a genotype of their own, but are not one."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from energy_py._runtime.alerts import AmbiguousInputWarning, warn
from energy_py._runtime.quoting import shown

_CENTRED = {-1, 0, 1}
_USUAL_CODES = ({0, 1, 2}, _CENTRED, {1, 2, 3}, {11, 12, 22})
# Counts of an allele that run up to this or beyond come from a polyploid.
_POLYPLOID = 4
_NO_CALL = re.compile(
    r"[\W_]*|\.[/|].*|.*[/|]\.|-\d+|n[/|: ]?[na]?|nan|nc|no ?call|none|null|missing", re.IGNORECASE
)
# PLINK's text files have 0 for a missing allele, beside letters.
_ZERO_ALLELES = re.compile(r"0[/|: ]?0?")
_MARK_GAPS = 'replace them with NaN or None, and pass nan_policy="per_snp"'


def _stray_codes(counts: Mapping[int, int]) -> list[int]:
    codes = set(counts)
    total = sum(counts.values())
    if min(codes) in (0, 1) and max(codes) >= _POLYPLOID and len(codes) > max(codes) - min(codes):
        return []
    # In a centred coding 0 is the heterozygote, which at most half of all subjects are.
    centred = counts.get(0, 0) <= total / 2 + 1.5 * math.sqrt(total) + 0.1 * total
    usual = max((c for c in _USUAL_CODES if centred or c != _CENTRED), key=lambda c: len(c & codes))
    return sorted(codes - usual) if len(codes) > 3 or len(usual & codes) > 1 else []


def warn_of_numbers(counts: Mapping[int, int]) -> None:
    """`counts` says how often each code occurs in the whole panel."""
    stray = _stray_codes(counts) if counts else []
    if stray:
        listed = ", ".join(map(str, stray[:5]))
        warn(
            f"snp holds {listed} beside the usual codes, and every value counts as a genotype. If "
            f"they mark missing calls, {_MARK_GAPS}. If they are genotypes, pass a data frame of "
            "categoricals",
            AmbiguousInputWarning,
        )


def _alleles(text: str) -> tuple[str, ...]:
    """A genotype's alleles, without their order or phase."""
    parts = re.split(r"[/|: ]", text)
    return tuple(sorted(text if len(parts) == 1 and len(text) == 2 else parts))


def warn_of_labels(columns: Mapping[str, Sequence[Any]]) -> None:
    """`columns` has the labels that occur in each SNP that is given as text."""
    gaps: dict[str, None] = {}
    twice = ""
    for name, labels in columns.items():
        texts = [k.decode("latin-1") if isinstance(k, bytes) else k for k in labels]
        texts = [text for text in texts if isinstance(text, str)]
        letters = any(re.search("[ACGT]", text) for text in texts)
        gaps |= dict.fromkeys(
            text
            for text in texts
            if _NO_CALL.fullmatch(text.strip()) or (letters and _ZERO_ALLELES.fullmatch(text))
        )
        spellings = Counter(map(_alleles, texts))
        same = [text for text in texts if spellings[_alleles(text)] > 1]
        if same and not twice:
            same.sort(key=_alleles)
            twice = f"SNP {name} has both {shown(same[0])} and {shown(same[1])}"
    messages = []
    if gaps:
        messages.append(
            f"snp holds {', '.join(map(shown, list(gaps)[:5]))}, and every label counts as a "
            f"genotype. If they mark missing calls, {_MARK_GAPS}; if not, rename them"
        )
    if twice:
        messages.append(
            f"{twice}, which count as two genotypes. Spell each genotype one way, or count the "
            "alternative alleles as 0, 1 and 2; if their phase is meant, give them distinct names"
        )
    if messages:
        warn(". ".join(messages), AmbiguousInputWarning)
