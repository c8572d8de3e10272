"""
Is there any dependence in a million rows?
==========================================

The exact test would take days here. ``large.dcor_test`` takes seconds, and so does
``dcor_interval`` with blocks. With this many rows a test finds effects that no scatter plot shows,
so the interval matters more than the p-value. Here only the spread of y depends on x, and only a
little.
"""

import numpy as np
from matplotlib import pyplot

from energy_py import dcor_interval, large

x, noise = np.random.default_rng(1).standard_normal((2, 1_000_000, 3), np.float32)
y = noise * np.exp(x / 8)

print(large.dcor_test(x, y, seed=1))
sizes = [1_000, 10_000, 100_000, 1_000_000]
intervals = [dcor_interval(x[:n], y[:n], block_size=2000, seed=1) for n in sizes]
print(intervals[-1])

figure, (data, ax) = pyplot.subplots(1, 2, figsize=(8, 3.5), layout="constrained")
data.plot(x[:2000, 0], y[:2000, 0], ".", markersize=2, color="#4477aa")
data.set(xlabel="x", ylabel="y", title="The first 2,000 rows")
ax.vlines(sizes, *np.transpose([tuple(each) for each in intervals]), color="#cc3311")
ax.plot(sizes, [each.estimate for each in intervals], "o", markersize=4, color="#cc3311")
ax.axhline(0, color="#999999", linewidth=0.5)
ax.set(xscale="log", xlabel="rows", ylabel="squared dCor", title="Estimates with 95% intervals")
pyplot.show()
