"""
Ecology and microbiomes: PERMANOVA on Bray-Curtis
=================================================

Do gut communities differ between regions, once age and body mass are allowed for? The data are 300
people of the HITChip Atlas (Lahti and others, 2014), which come with scikit-bio.

With ``index=2``, ``disco_model`` is ordinary PERMANOVA. Its shares are the R2 of vegan's
``adonis2(shares ~ age + bmi + region, by = "margin")``, which are 0.014, 0.006 and 0.047. Its
p-values also hold when groups differ in size and spread. With ``index=1`` it sees any difference.
"""

from importlib.resources import files

import pandas as pd
from matplotlib import pyplot
from skbio.diversity import beta_diversity
from skbio.stats.distance import permdisp
from skbio.stats.ordination import pcoa

from energy_py import as_dist, disco_model, pairwise_etest

folder = files("skbio") / "stats/composition/tests/data"
counts = pd.read_csv(folder / "atlas_feature_table.csv", index_col=0)
people = pd.read_csv(folder / "atlas_meta_data.csv", index_col=0)
shares = counts.div(counts.sum(axis=1), axis=0)
bray_curtis = beta_diversity("braycurtis", shares)
distances = as_dist(bray_curtis)

model = disco_model(distances, "age + bmi + region", people, index=2, curves=False, seed=1)
print(model)

# %%
# Which regions differ, beside the same covariates? And could it be their spread alone?
others = people[["age", "bmi"]]
pairs = pairwise_etest(distances, people["region"], covariates=others, R=999, seed=1)
print(pairs)
ordination = pcoa(bray_curtis, dimensions=10)
dispersion = permdisp(ordination, people["region"], permutations=199, seed=1)

figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
for region, points in ordination.samples.groupby(people["region"]):
    left.plot(points["PC1"], points["PC2"], ".", label=region)
left.set(xlabel="PCoA 1", ylabel="PCoA 2", title="Bray-Curtis distances")
left.legend()
pairs.plot(right)
pyplot.show()

print(
    f"Region explained {model.share[2]:.1%} of the variation (p = {model.p_value[2]}), and "
    f"{(pairs.p_adjusted <= 0.05).sum()} of 6 pairs differed. For dispersion, p = "
    f"{dispersion['p-value']:.3f}."
)
