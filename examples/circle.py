"""
Do two groups face the same directions?
=======================================

One group points east or west, and the other north or south. Measured along the circle, the mean
distance is a quarter turn both within the groups and between them. So the energy distance is 0,
although no point of one group is near the other. Ball divergence compares how many points of each
group lie in small balls, and so tells them apart (Zhu, Pan, Zheng and Wang 2021).
"""

import numpy as np
from matplotlib import pyplot

from ball_py import bd_test, nhdist
from energy_py import eqdist_etest

angles = np.concatenate([np.tile([0, np.pi], 25), np.tile([np.pi / 2, 3 * np.pi / 2], 25)])
distances = nhdist(np.column_stack([np.cos(angles), np.sin(angles)]), "geodesic")

energy_result = eqdist_etest(distances, [50, 50], distance=True, R=99, seed=1, ties="conservative")
ball_result = bd_test(distances, size=[50, 50], distance=True)
print(energy_result, ball_result, sep="\n")

figure = pyplot.figure(figsize=(9, 3.6), layout="constrained")
rose = figure.add_subplot(1, 3, 1, projection="polar", title="The two groups")
for group, colour in zip(np.split(angles, 2), ["#4477aa", "#cc3311"], strict=True):
    rose.bar(*np.unique(group, return_counts=True), width=0.3, color=colour)
rose.set_yticks([])
ball_result.plot(figure.add_subplot(1, 3, (2, 3)))
pyplot.show()
