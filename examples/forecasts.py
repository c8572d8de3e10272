"""
Forecasts and drift: the energy score
=====================================

Which ensemble better forecasts a year of sea temperatures off Peru: the first twenty years on
record, or the twenty just past? Each member is a year of twelve monthly values. The data are
NOAA's, from 1950 to 2010, and come with statsmodels. A lower energy score is better.
"""

from matplotlib import pyplot
from numpy.lib.stride_tricks import sliding_window_view
from statsmodels.datasets import elnino

from energy_py import batch

MEMBERS = 20
table = elnino.load_pandas().data.set_index("YEAR")
years = table.index[MEMBERS:]
values = table.to_numpy()
first = values[None, :MEMBERS]
# NumPy puts the window last, and the members must come before the months.
windows = sliding_window_view(values, MEMBERS, axis=0).swapaxes(1, 2)
observed = values[MEMBERS:]

fixed = batch.energy_score(first, observed, kind="U")
rolling = batch.energy_score(windows[:-1], observed, kind="U")
# Until 1989 the two stretches share some years, which keeps them close.
drift = batch.energy_distance(windows[1:], first)

figure, (top, bottom) = pyplot.subplots(2, sharex=True, layout="constrained")
top.plot(years, fixed, label="the first twenty years")
top.plot(years, rolling, label="the twenty just past")
top.set(ylabel="energy score (°C)")
figure.legend(loc="outside upper center", ncols=2)
bottom.plot(years, drift, color="grey")
bottom.set(xlabel="year", ylabel="energy distance of the last\ntwenty from the first (°C)")
pyplot.show()

print(
    f"The rolling ensemble scored {rolling.mean():.2f} and the fixed one {fixed.mean():.2f}; "
    f"the rolling one was better in {(rolling < fixed).sum()} of {len(years)} years."
)
