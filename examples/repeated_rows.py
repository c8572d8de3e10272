"""
Is it the treatment, or just the mice?
======================================

Twelve simulated mice give 30 cells each. Mice differ from each other, but the treatment does
nothing. Shuffling cells treats them as 360 independent observations, and finds an effect that is
not there. ``clusters=`` shuffles whole mice, as the experiment did. The statistic is the same in
both tests; only what counts as large changes.
"""

import numpy as np
from matplotlib import pyplot

from energy_py import eqdist_etest

rng = np.random.default_rng(0)
mouse = np.repeat(np.arange(12), 30)
treated = mouse >= 6
cells = rng.normal(size=12)[mouse] + rng.normal(size=360)

figure, (data, *nulls) = pyplot.subplots(3, figsize=(6.4, 7), layout="constrained")
across = mouse + 1 + rng.uniform(-0.2, 0.2, 360)
data.scatter(across, cells, 6, np.where(treated, "#cc3311", "#4477aa"))
data.set(xlabel="mouse (7 to 12 are treated)", ylabel="a cell's value")
for ax, unit, clusters in zip(nulls, ["cells", "mice"], [None, mouse], strict=True):
    eqdist_etest(cells, groups=treated, R=999, seed=1, clusters=clusters).plot(ax)
    ax.set_title(f"Shuffling {unit}", pad=22)
pyplot.show()
