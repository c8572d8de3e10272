"""Four of R's data sets, so that examples run as written.

Each is a read-only table. ``iris["Species"]`` is a column, ``iris[0:50, 0:4]`` is a NumPy array,
and ``iris.to_frame()`` is a pandas data frame.

``iris``
    150 flowers of three species, measured by Edgar Anderson (1935) and published by
    R. A. Fisher (1936). From R's datasets package.
``warpbreaks``
    Breaks in yarn on 54 looms, by wool and tension: L. H. C. Tippett (1950). From R's datasets
    package.
``USArrests``
    Arrests per 100,000 residents of each US state in 1973, from the World Almanac and Book of
    Facts 1975 and the Statistical Abstracts of the United States 1975, by way of D. R. McNeil
    (1977). From R's datasets package.
``crabs``
    Five measurements of 200 Leptograpsus crabs: N. A. Campbell and R. J. Mahon (1974). From the
    R package MASS, by W. N. Venables and B. D. Ripley.

Examples
--------
>>> from energy_py.datasets import iris
>>> iris[iris["Species"] == "setosa", :4].shape
(50, 4)
"""

from ._base.table import Table as _Table

__all__ = ["USArrests", "crabs", "iris", "warpbreaks"]

iris = _Table("iris")
warpbreaks = _Table("warpbreaks", tension=("L", "M", "H"))
USArrests = _Table("USArrests")
crabs = _Table("crabs")
