"""
Which columns of a table are related?
=====================================

``dcor_matrix_test`` tests every pair of columns, and adjusts the p-values for their number. The
table has the size and four proportions of 200 crabs, with their sex and colour. Those two are
categories, which need no coding. The adaptive method spends its permutations on the pairs that may
be significant.
"""

from matplotlib import pyplot

from energy_py import dcor_matrix_test
from energy_py.datasets import crabs

measured = crabs.to_frame()
table = measured[["FL", "RW", "CW", "BD"]].div(measured["CL"], axis=0)
table.columns = ["frontal lobe / length", "rear width / length", "width / length", "depth / length"]
table = table.assign(length=measured["CL"], sex=measured["sex"], colour=measured["sp"])

result = dcor_matrix_test(table, method="adaptive", seed=1)
print(result)
result.plot()
pyplot.show()
