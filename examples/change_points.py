"""
When did the process change?
============================

Twenty simulated sensors are read daily. In April one of them shifts, and in September another
becomes noisy. ``e_divisive`` is told neither how many changes there are, nor of what kind, nor in
which columns. Its plot picks out the columns that changed most.
"""

import numpy as np
import pandas as pd
from matplotlib import pyplot

from energy_py.ecp import e_divisive

days = pd.date_range("2025-01-01", "2025-12-31")
readings = np.random.default_rng(1).normal(size=(len(days), 20))
sensors = pd.DataFrame(readings, days).add_prefix("sensor ")
sensors.loc["2025-04-10":, "sensor 12"] += 2.5
sensors.loc["2025-09-01":, "sensor 7"] *= 4

result = e_divisive(sensors, block_length="auto", seed=1)
print(result)
result.plot()
pyplot.show()
