"""Why Ball statistics exist (Zhu, Pan, Zheng and Wang 2021).

Energy distance separates distributions only in spaces of strong negative type, and the circle with
its great-circle distance is not one. Here one group sits at angles 0 and pi, and the other at
pi/2 and 3 pi/2. The mean distance is pi/2 both within and between groups, so the energy distance
is 0, although no point of one group is near the other.
"""

import numpy as np

from ball_py import bd_test, nhdist
from energy_py import eqdist_etest

angles = np.concatenate([np.tile([0, np.pi], 25), np.tile([np.pi / 2, 3 * np.pi / 2], 25)])
distances = nhdist(np.column_stack([np.cos(angles), np.sin(angles)]), "geodesic")

energy_result = eqdist_etest(distances, [50, 50], distance=True, R=99, seed=1, ties="conservative")
ball_result = bd_test(distances, size=[50, 50], distance=True)
print(energy_result, ball_result, sep="\n")
