"""
What does Pearson's correlation miss?
=====================================

Pearson's correlation measures how well a straight line fits. Distance correlation is 0 only if two
variables are independent, so its test also finds curves, rings and changes of spread. Here both
tests see the line, only one sees the next three shapes, and neither finds anything in noise.
"""

import numpy as np
from matplotlib import pyplot
from scipy.stats import pearsonr

from energy_py import dcor_test

rng = np.random.default_rng(1)
x, noise = np.linspace(-1, 1, 600), rng.normal(size=600)
radius = 1 + noise / 20
shapes = {
    "line": (x, x + noise / 2),
    "curve": (x, x**2 + noise / 6),
    "ring": (radius * np.cos(np.pi * x), radius * np.sin(np.pi * x)),
    "fan": (x, (x + 1.1) * rng.normal(size=600)),
    "noise": (x, rng.normal(size=600)),
}

figure, axes = pyplot.subplots(1, 5, figsize=(9, 2.5), layout="constrained")
for ax, (name, (a, b)) in zip(axes, shapes.items(), strict=True):
    pearson, distance = pearsonr(a, b).pvalue, dcor_test(a, b, R=999, seed=1).p_value
    ax.plot(a, b, ".", markersize=3, color="#cc3311" if distance <= 0.05 else "#999999")
    ax.set(title=name, xticks=[], yticks=[])
    pearson_text = "< 0.001" if pearson < 0.001 else f"= {pearson:.2f}"
    ax.set_xlabel(f"Pearson: p {pearson_text}\ndCor: p = {distance:.2g}")
pyplot.show()
