"""The main jobs, on iris and on the example of the Ball paper (Zhu et al. 2021)."""

from ball_py import bd_test
from energy_py import dcor, dcov_test, eqdist_etest, rnorm, set_seed, show_config
from energy_py.datasets import iris

show_config()

setosa, versicolor = iris[0:50, 0:4], iris[50:100, 0:4]
print(f"\ndcor(setosa, versicolor) = {dcor(setosa, versicolor):.7f}")

set_seed(1)
print(dcov_test(setosa, versicolor, R=199))

two_species = eqdist_etest(iris[0:100, 0:4], [50, 50], R=199)
print(f"{two_species}\nE = {two_species.statistic:.4f}")

set_seed(1)
x, y = rnorm(50), rnorm(50, mean=1)
print(bd_test(x, y))
