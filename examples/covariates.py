"""
Did you adjust for age?
=======================

Two simulated markers both rise with age, and are otherwise unrelated. The plain test finds them
related, which is true but of no interest. ``dcor_adjusted_test`` asks what is left once age is
allowed for. A treatment, given mostly to the old, then widens the spread of one marker, and
``disco_model`` tells that effect from age's, and from a site that does nothing.
"""

import numpy as np
from matplotlib import pyplot

from energy_py import dcor_adjusted_test, dcor_test, disco_model

rng = np.random.default_rng(1)
age = rng.uniform(20, 80, 200)
treated = rng.random(200) < age / 100
site = rng.choice(["north", "south", "east"], 200)
first = (age / 35) ** 2 + rng.normal(size=200) * np.where(treated, 1.5, 0.5)
second = np.exp(age / 45) + rng.normal(size=200)

figure, (data, adjusted, model) = pyplot.subplots(3, figsize=(6.4, 8), layout="constrained")
figure.colorbar(data.scatter(first, second, 12, age), label="age")
plain = dcor_test(first, second, R=999, seed=1)
data.set(xlabel="first marker", ylabel="second marker", title=f"Unadjusted: p = {plain.p_value}")
dcor_adjusted_test(first, second, age, seed=1).plot(adjusted)
columns = {"age": age, "treated": treated, "site": site}
disco_model(first, "age + treated * site", columns, seed=1).plot(model)
pyplot.show()
