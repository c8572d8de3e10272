"""
Do skewed clusters mislead k-means?
===================================

K-means minimises squared distances, so a long tail pulls hard on it, and it often spends a cluster
on a few far points. K-groups uses the distances themselves. The adjusted Rand index says how well
each recovers the two simulated groups: 1 is perfect, and 0 is no better than chance.
"""

import numpy as np
from matplotlib import pyplot
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

from energy_py.estimators import KGroupsClustering

truth = np.repeat([0, 1], 300)
points = np.random.default_rng(2).lognormal(sigma=1.15, size=(600, 2)) + 3 * truth[:, None]
models = {
    "k-means": KMeans(2, n_init=10, random_state=1),
    "k-groups": KGroupsClustering(2, random_state=1),
}

figure, axes = pyplot.subplots(1, 2, figsize=(8, 4), layout="constrained")
for ax, (name, model) in zip(axes, models.items(), strict=True):
    labels = model.fit_predict(points)
    ax.scatter(*points.T, 8, np.where(labels == labels[0], "#4477aa", "#cc3311"))
    ax.set_title(f"{name}: Rand index {adjusted_rand_score(truth, labels):z.2f}")
pyplot.show()
