"""
Which treatments differ from the control?
=========================================

Forty simulated compounds are each measured on four readouts, in 15 to 200 wells. One shifts a
readout, one only widens them all, and one makes all of them move together. A comparison of means
could find only the first. ``pairwise_etest`` compares whole distributions.
"""

import numpy as np
from matplotlib import pyplot

from energy_py import pairwise_etest

rng = np.random.default_rng(1)
names = ["control", "shifts the mean", "widens the spread", "couples the readouts"]
names += [f"inert {k}" for k in range(1, 38)]
compound = np.repeat(names, [600, 40, 60, 200, *rng.integers(15, 61, 37)])

readouts = rng.normal(size=(len(compound), 4))
readouts[compound == "shifts the mean", 0] += 1
readouts[compound == "widens the spread"] *= 1.7
coupled = compound == "couples the readouts"
readouts[coupled] = readouts[coupled, :1]

result = pairwise_etest(readouts, compound, control="control", method="adaptive", seed=1)
print(result)
result.plot()
pyplot.show()
