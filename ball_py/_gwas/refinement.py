"""The second step of the GWAS, in which the best SNPs get permutations of their own."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ball_py._balls.results import ball_p_values
from energy_py._base.api.aliases import Seed
from energy_py._base.inference.plan import Plan
from energy_py._base.random.stream import stream_for
from energy_py._base.results.formatting import format_number
from energy_py._runtime import memory

from .results import GwasScreening


class Refinement:
    """It takes the SNPs below `alpha`. Running it sets those `snps`, and their `nulls`."""

    def __init__(
        self, is_wanted: bool, alpha: float, seed: Seed, say: Callable[[str], Any]
    ) -> None:
        self.is_wanted = is_wanted
        self._alpha = alpha
        self._seed = seed
        self._say = say
        self.snps = np.empty(0, np.intp)
        self.nulls = np.empty((0, 0))

    def run(
        self,
        screening: GwasScreening,
        plan: Plan,
        replicates_of: Callable[[int, Plan], np.ndarray],
        name_of: Callable[[int], str],
    ) -> np.ndarray:
        """Return every SNP's final p-value. As in R, the stream starts from the seed again."""
        plan = plan._replace(stream=stream_for(self._seed))
        self.snps = np.flatnonzero((screening.p_value < self._alpha) & self.is_wanted)
        count = len(self.snps)
        memory.require(8 * plan.count * count, f"refining {count} SNPs")
        p_values = screening.p_value.copy()
        self.nulls = np.empty((plan.count, count))
        for k, snp in enumerate(self.snps.tolist()):
            self.nulls[:, k] = replicates_of(snp, plan)
            p_values[snp] = ball_p_values(screening.statistic[snp], self.nulls[:, k])
            p_text = format_number(p_values[snp], 4)
            self._say(f"Refined {name_of(snp)} ({k + 1} of {count}): p-value = {p_text}")
        return p_values
