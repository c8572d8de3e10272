"""
Causal discovery: a test for the PC algorithm
=============================================

The PC algorithm removes the link between two variables if some set of others makes them
independent. Its usual test sees only straight lines. Here causal-learn runs it with
``dcor_adjusted_test``, on scikit-learn's 442 diabetes patients (Efron and others, 2004).
A link that remains is a cause only if nothing unmeasured drives both ends.
"""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
from causallearn.search.ConstraintBased.PC import pc
from causallearn.utils.cit import CIT_Base, register_ci_test
from matplotlib import pyplot
from sklearn.datasets import load_diabetes

from energy_py import dcor_adjusted_test


class AdjustedTest(CIT_Base):
    """causal-learn calls this with the positions of two columns, and of those to allow for."""

    method = "dcor_adjusted"

    def __call__(self, x: int, y: int, given: Iterable[int] = ()) -> float:
        columns = self.data
        covariates = columns[:, list(given)]
        return dcor_adjusted_test(columns[:, x], columns[:, y], covariates, seed=1).p_value


register_ci_test(AdjustedTest.method, AdjustedTest)
names = {"age": "age", "bmi": "BMI", "bp": "blood pressure", "s3": "HDL", "target": "progression"}
patients = load_diabetes(as_frame=True, scaled=False).frame[list(names)]
graph = pc(patients.to_numpy(), 0.01, AdjustedTest.method, show_progress=False).G.graph

labels = list(names.values())
angles = 2 * np.pi * np.arange(len(labels)) / len(labels)
places = np.c_[np.sin(angles), np.cos(angles)]
links = [(a, b) for a, b in combinations(range(len(labels)), 2) if graph[a, b]]
figure, ax = pyplot.subplots(figsize=(5, 4), layout="constrained")
for link in links:
    ax.plot(*places[list(link)].T, color="grey")
for label, place in zip(labels, places, strict=True):
    ax.text(*place, label, ha="center", va="center", bbox={"boxstyle": "round", "fc": "white"})
ax.set(xlim=(-1.4, 1.4), ylim=(-1, 1.2), title="The links that no other variables explain")
ax.axis("off")
pyplot.show()

direct = [labels[a] for a, b in links if labels[b] == "progression"]
print(f"{len(links)} of 10 links remained. Progression kept those with {', '.join(direct)}.")
