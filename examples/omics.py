"""
Omics: a screen with covariates
===============================

Which features follow age, once body mass and region are allowed for? The table is a microarray of
gut bacteria in 300 people (Lahti and others, 2014), which comes with scikit-bio. It has 21
features, and the call is the same for 20,000 genes. A linear model sees shifts of the mean. The
screen also sees curves and changes of spread, and pays for that with a little power on shifts.
"""

from importlib.resources import files

import numpy as np
import pandas as pd
from matplotlib import pyplot
from statsmodels.api import OLS

from energy_py import dcor_matrix_test, p_adjust

folder = files("skbio") / "stats/composition/tests/data"
counts = pd.read_csv(folder / "atlas_feature_table.csv", index_col=0)
people = pd.read_csv(folder / "atlas_meta_data.csv", index_col=0)
logs = np.log1p(counts)
features = logs.sub(logs.mean(axis=1), axis=0)  # centred log ratios
covariates = people[["bmi", "region"]]

screen = dcor_matrix_test(features, people["age"], covariates=covariates, adjust="BH")
print(screen)
screen.plot()

design = pd.get_dummies(people, drop_first=True).assign(constant=1).astype(float)
linear = np.array([OLS(features[name], design).fit().pvalues["age"] for name in features])
found = np.ravel(screen.p_adjusted) <= 0.05
found_by_line = p_adjust(linear, "BH") <= 0.05

figure, ax = pyplot.subplots(figsize=(5, 4), layout="constrained")
ax.loglog(linear, np.ravel(screen.p_value), "o")
ax.axline((0.1, 0.1), (1, 1), color="grey", linewidth=0.8)
ax.set(xlabel="p-value of the linear model", ylabel="p-value of the screen")
pyplot.show()

print(
    f"At a false discovery rate of 5%, {found.sum()} features followed age, given body mass and "
    f"region. A linear model found {found_by_line.sum()}, and both found "
    f"{(found & found_by_line).sum()}."
)
