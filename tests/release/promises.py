"""What a release promises: its signatures, prefixes, seeded values and pickles.

Run with a release installed, this writes them to the folder that it is given. test_release.py
holds today's code against every such folder, for the entries that the folder has. So entries may be
added here for a new release, but none may change.
"""

import dataclasses
import inspect
import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import ball_py as ball
import energy_py as energy
from energy_py import batch, datasets, ecp, large, rfast
from energy_py.estimators import KGroupsClustering

x, y, z = energy.rnorm(3 * 36 * 2, seed=1).reshape(3, 36, 2)
u, v = energy.rnorm(2 * 240, seed=2).reshape(2, 240)
wide = energy.rnorm(36 * 50, seed=3).reshape(36, 50)
snp = energy.sample(3, 36 * 6, replace=True, seed=4).reshape(36, 6)
block, group = energy.sample(3, 36, replace=True, seed=5), np.arange(36) % 4
counts = energy.rpois(36, 3, seed=6)
gapped = np.where(energy.runif(36 * 4, seed=7).reshape(36, 4) < 0.1, np.nan, wide[:, :4])
steps = u + 2 * (np.arange(240) // 80)
doses = np.minimum(np.arange(240) // 15, 4)  # four small groups, and 4 as a large control
cases = energy.runif(36, seed=8) < 0.5
family = np.arange(36) % 12  # each lies in one group
uncalled = np.where(energy.runif(36 * 6, seed=9).reshape(36, 6) < 0.02, np.nan, snp)
study = {"age": z[:, 0], "arm": cases, "site": block.astype(str)}
SIZES, SHAPES = [10, 12, 14], x.T[:, :, None] * y[0] + z[0]


def signatures():
    """Each public name, with the parameters of a callable and the members of a class."""
    # What an estimator inherits belongs to scikit-learn.
    estimator = "energy_py.estimators.KGroupsClustering"
    found = {
        estimator: parameters(KGroupsClustering),
        f"{estimator}.fit": parameters(KGroupsClustering.fit),
        f"{estimator}.predict": parameters(KGroupsClustering.predict),
    }
    for module in (energy, rfast, datasets, ecp, large, batch, ball):
        for name in module.__all__:
            member, path = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(member) and issubclass(member, Warning):
                found[path] = []
                continue
            found[path] = parameters(member) if callable(member) else []
            fields = dataclasses.fields(member) if dataclasses.is_dataclass(member) else ()
            found |= {f"{path}.{f.name}": [] for f in fields if not f.name.startswith("_")}
            for key in dir(member) if inspect.isclass(member) else ():
                if not key.startswith("_"):
                    method = getattr(member, key)
                    # Older NumPy gives no signatures for the methods that arrays inherit.
                    ours = callable(method) and method is not getattr(np.ndarray, key, None)
                    found[f"{path}.{key}"] = parameters(method) if ours else []
    return found


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def figures(result):
    """Every number in a result, as a flat list."""
    names = ("statistic", "p_value", "p_adjusted", "null_distribution", "ix", "cluster", "height")
    names += ("estimates", "p_values") if isinstance(result, ecp.EDivisive) else ()
    names += ("estimate", "low", "high") if isinstance(result, energy.Interval) else ()
    names += ("estimates", "fit", "merged") if isinstance(result, ecp.EAgglo) else ()
    names += ("dcor", "band", "block_length") if isinstance(result, energy.DcorLags) else ()
    names += ("estimates", "gofM") if isinstance(result, ecp.ECp3o) else ()
    parts = [getattr(result, name) for name in names if hasattr(result, name)] or [result]
    return np.concatenate([np.asarray(part, float).ravel() for part in parts]).tolist()


def quiet_gwas(*arguments, **keywords):
    return ball.bd_gwas_test(x, snp, *arguments, num_permutations=9, verbose=False, **keywords)


def model_sums(formula, **keywords):
    """The table of a model without its tests, whose statistics and p-values were corrected."""
    table = energy.disco_model(x, formula, study, R=0, **keywords)
    return np.r_[table.df, table.between, table.within, table.within_df, table.total]


def seeded_sample(kind):
    energy.set_seed(1, kind)
    drawn = energy.sample(20)
    energy.set_seed(None, "Rejection")
    return drawn


# Each option, as a call that takes it, and its choices.
OPTIONS = {
    "nan_policy": (lambda o: energy.dcor(x, y, nan_policy=o), "raise omit"),
    "ties": (lambda o: energy.eqdist_etest(counts % 2, [18, 18], R=19, seed=1, ties=o),
             "strict conservative"),
    "sample_kind": (seeded_sample, "Rejection Rounding"),
    "dist": (lambda o: energy.dist(wide[:4], o, p=3),
             "euclidean maximum manhattan canberra binary minkowski"),
    "dcov2d": (lambda o: energy.dcov2d(u, v, o), "V U"),
    "indep_test": (lambda o: energy.indep_test(x, y, o, R=1, seed=1), "dcov mvI"),
    "dcor_matrix_test": (lambda o: energy.dcor_matrix_test(x, method=o, R=2, seed=1),
                         "permutation chisq"),
    "adjust": (lambda o: energy.dcor_matrix_test(x, x + y, method="chisq", adjust=o),
               "holm bonferroni BH BY none"),
    "eqdist_e": (lambda o: energy.eqdist_e(x, SIZES, method=o), "original discoB discoF"),
    "edist": (lambda o: energy.edist(x, SIZES, method=o), "cluster discoB"),
    "energy_distance": (lambda o: energy.energy_distance(x, y, kind=o), "V U H"),
    "disco": (lambda o: energy.disco(x, group, R=1, seed=1, method=o), "disco discoB discoF"),
    "fitted": (lambda o: np.hstack(energy.kgroups(x[:8], 2, seed=1).fitted(o)), "labels groups"),
    "normal_test": (lambda o: energy.normal_test(u, o, R=1, seed=1), "mc limit"),
    "poisson_tests": (lambda o: energy.poisson_tests(counts, 1, o, seed=1), "all M E"),
    "bd_test": (lambda o: ball.bd_test(x, y, 1, o), "permutation limit"),
    "kbd_type": (lambda o: ball.bd(x, size=[6] * 6, kbd_type=o), "sum max maxsum summax"),
    "bd weight": (lambda o: ball.bd(x, y, weight=o), "constant variance"),
    "bcov weight": (lambda o: ball.bcov(x, y, weight=o), "constant probability chisquare"),
    "d": (lambda o: ball.bcorsis(wide, x, o), "small large"),
    "bcorsis": (lambda o: ball.bcorsis(wide, np.c_[counts, group > 0], method=o),
                "standard lm gam interaction survival spline"),
    "screening_method": (quiet_gwas, "permute matched"),
    "pairwise_etest": (lambda o: energy.pairwise_etest(x, group, method=o, R=9, seed=1),
                       "permutation"),
    "pairwise_etest, spectral": (lambda o: energy.pairwise_etest(x, group, method=o).statistic,
                                 "spectral"),
    "dcor_matrix_test, spectral": (lambda o: energy.dcor_matrix_test(x, method=o).statistic,
                                   "spectral"),
    "rmvnorm": (lambda o: energy.rmvnorm(2, sigma=[[2, 1], [1, 3]], method=o, seed=1),
                "eigen svd chol"),
    "nhdist, spd": (lambda o: ball.nhdist(np.dstack([np.eye(2), [[2, 1], [1, 3]]]), o), "spd"),
    "nhdist": (lambda o: ball.nhdist(SHAPES if o[0] == "r" else np.eye(2), o),
               "geodesic compositional riemann bhattacharyya angular"),
    "dcor_matrix_test, adaptive": (
        lambda o: energy.dcor_matrix_test(x, method=o, R=99, seed=1), "adaptive"),
    "pairwise_etest, adaptive": (
        lambda o: energy.pairwise_etest(x, group, method=o, R=99, seed=1), "adaptive"),
    "dcor_regression": (
        lambda o: energy.dcor_regression(x, y, method=o, seed=1)[0], "spectral adaptive"),
    "gwas nan_policy": (lambda o: quiet_gwas(nan_policy=o), "raise omit per_snp"),
    "p_adjust": (lambda o: energy.p_adjust([0.01, 0.02, 0.03, 0.045, 0.2], o),
                 "holm hochberg hommel bonferroni BH BY fdr none"),
    "ties, auto": (lambda o: energy.eqdist_etest(x, SIZES, R=19, seed=1, ties=o), "auto"),
    "batch.energy_distance": (lambda o: batch.energy_distance(x.T, y.T, kind=o), "V U H"),
    "batch.energy_score": (lambda o: batch.energy_score(wide, counts, kind=o), "V U"),
}  # fmt: skip


def prefixes():
    """For each option, the shortest spelling of each choice, and the values that it gives."""
    found = {}
    for name, (call, choices) in OPTIONS.items():
        for choice in choices.split():
            for length in range(1, len(choice) + 1):
                try:
                    values = figures(call(choice[:length]))
                except ValueError:
                    continue
                if np.array_equal(values, figures(call(choice)), equal_nan=True):
                    found.setdefault(name, {})[choice] = [choice[:length], values]
                    break
    return found


TESTS = {
    "dcov_test": lambda **k: energy.dcov_test(x, y, R=9, **k),
    "dcor_test": lambda **k: energy.dcor_test(x[:, 0], y[:, 0], 0.5, R=9, **k),
    "pdcor_test": lambda **k: energy.pdcor_test(x, y, z, R=9, **k),
    "mvI_test": lambda **k: energy.mvI_test(x, y, R=9, **k),
    "mutualIndep_test": lambda **k: energy.mutualIndep_test(wide[:, :3], R=9, **k),
    "eqdist_etest": lambda **k: energy.eqdist_etest(x, SIZES, R=9, **k),
    "disco": lambda **k: energy.disco(x, np.c_[group, counts > 2], R=9, **k),
    "dcor_matrix_test": lambda **k: energy.dcor_matrix_test(wide[:, :4], R=99, **k),
    "dcor_matrix_test, gaps": lambda **k: energy.dcor_matrix_test(
        gapped, corrected=True, R=99, adjust="BH", nan_policy="omit", **k
    ),
    "bd_test": lambda **k: ball.bd_test(x, None, 9, size=SIZES, **k),
    "bd_test, formula": lambda **k: ball.bd_test("a ~ g", {"a": x[:, 0], "g": group}, 9, **k),
    "bcov_test": lambda **k: ball.bcov_test(x, y, 9, **k),
    "bcov_test, mutual": lambda **k: ball.bcov_test([x, y, z], None, 9, **k),
    "bd_gwas_test": lambda **k: quiet_gwas(alpha=1, **k),
    "bd_gwas_test, matched": lambda **k: quiet_gwas("matched", alpha=1, **k),
    "eqdist_etest, groups": lambda **k: energy.eqdist_etest(x, groups=group, R=9, **k),
    "bd_test, groups": lambda **k: ball.bd_test(x, None, 9, groups=group, **k),
    "pairwise_etest": lambda **k: energy.pairwise_etest(x, group, R=99, **k),
}
DRAWS = {
    "runif": lambda **k: energy.runif(4, **k),
    "rnorm": lambda **k: energy.rnorm(4, **k),
    "rexp": lambda **k: energy.rexp(4, **k),
    "rlnorm": lambda **k: energy.rlnorm(4, **k),
    "rpois": lambda **k: energy.rpois(4, [3, 30], **k),
    "sample": lambda **k: energy.sample(9, **k),
    "kgroups": lambda **k: energy.kgroups(x, 3, nstart=3, **k),
    "mvnorm_test": lambda **k: energy.mvnorm_test(x, R=9, **k),
    "poisson_tests": lambda **k: energy.poisson_tests(counts, R=9, **k),
    "rgamma": lambda **k: energy.rgamma(4, [0.5, 3], **k),
    "rchisq": lambda **k: energy.rchisq(4, 3, **k),
    "rt": lambda **k: energy.rt(4, 3, **k),
    "rbeta": lambda **k: energy.rbeta(4, [0.5, 3], 2, **k),
    "rbinom": lambda **k: energy.rbinom(4, [5, 500], 0.3, **k),
    "rcauchy": lambda **k: energy.rcauchy(4, **k),
    "sample, prob": lambda **k: energy.sample(5, prob=[1, 2, 3, 4, 5], **k),
    "mvrnorm": lambda **k: energy.mvrnorm(2, [0, 1], [[2, 1], [1, 3]], **k),
    "e_divisive": lambda **k: ecp.e_divisive(steps, R=39, **k),
}
ANY_CLUSTERS = {name: TESTS[name] for name in TESTS.keys() - {"eqdist_etest", "disco"}}
ANY_CLUSTERS = dict(sorted(ANY_CLUSTERS.items()))
LATER = {
    "adaptive matrix": lambda **k: energy.dcor_matrix_test(
        np.c_[gapped, x, x + y], method="adaptive", nan_policy="omit", **k
    ),
    "adaptive pairs": lambda **k: energy.pairwise_etest(steps, doses, method="adaptive", **k),
    "adaptive, control": lambda **k: energy.pairwise_etest(
        np.c_[steps, v], doses, control=4, method="adaptive", **k
    ),
    "pooled control": lambda **k: energy.pairwise_etest(u, doses, control=[3, 4], R=99, **k),
    "adaptive classif": lambda **k: energy.dcor_classif(wide, group, method="adaptive", **k),
    "adaptive regression": lambda **k: energy.dcor_regression(wide, x, method="adaptive", **k),
    "per_snp": lambda **k: ball.bd_gwas_test(
        x, uncalled, num_permutations=99, verbose=False, nan_policy="per_snp", **k
    ),
    "dcor_interval": lambda **k: energy.dcor_interval(u, steps, **k),
    "dcor_interval, blocks": lambda **k: energy.dcor_interval(u, steps, block_size=60, **k),
    "energy_distance_interval": lambda **k: energy.energy_distance_interval(x, y + 1, **k),
    "energy_distance_interval, blocks": lambda **k: energy.energy_distance_interval(
        u, steps, block_size=60, **k
    ),
    "gof_etest": lambda **k: energy.gof_etest(u, stats.t(5), R=9, **k),
    "gof_etest, fitted": lambda **k: energy.gof_etest(np.exp(u), stats.expon, R=9, **k),
}


def then_a_draw(test):
    """A script's later draws depend on how far a test has moved the global stream."""
    energy.set_seed(1)
    return [*figures(test(seed=None)), *energy.runif(1)]


def generator():
    return np.random.Generator(np.random.PCG64(1))


# What the recorded R results do not cover.
SEEDED = {
    **{f"{n}, strata": lambda t=t: t(seed=1, strata=block) for n, t in TESTS.items()},
    **{f"{n}, Generator": lambda t=t: t(seed=generator()) for n, t in (TESTS | DRAWS).items()},
    "dcov_test, sorted, strata": lambda: energy.dcov_test(u, v, R=9, seed=1, strata=u > 0),
    "dcor, weights": lambda: [energy.dcor(x, y, weights=counts), energy.dcor(u, v, weights=u * u)],
    "dcov, weights": lambda: energy.dcov(x, y, 0.5, weights=counts),
    "energy_distance, weights": lambda: [
        energy.energy_distance(x, y, kind=kind, x_weights=counts, y_weights=block) for kind in "VUH"
    ],
    "dcor_matrix": lambda: energy.dcor_matrix(gapped, y, nan_policy="omit"),
    "dcor_matrix_test": lambda: energy.dcor_matrix_test(wide[:, :5], R=199, seed=1),
    "dcor_chisq_test": lambda: energy.dcor_chisq_test(x, x + y),
    "spline": lambda: ball.bcorsis(wide, wide[:, 3] ** 2 + x[:, 0], d=20, method="spline"),
    "spline, df": lambda: ball.bcorsis(wide, x, method="spline", parms={"d1": 1, "d2": 2, "df": 5}),
    "pairwise_etest, control": lambda: energy.pairwise_etest(
        np.c_[u, v], doses, control=4, R=199, seed=1
    ),
    "pairwise_etest, control, one column": lambda: energy.pairwise_etest(
        u, doses, control=4, R=199, seed=1
    ),
    "dcor_matrix_test, against one": lambda: energy.dcor_matrix_test(wide, counts, R=199, seed=1),
    "dcor_matrix_test, ties": lambda: energy.dcor_matrix_test(snp, corrected=True, R=199, seed=1),
    "dcor_classif": lambda: energy.dcor_classif(wide[:, :9], group)[0],
    "dcor_regression": lambda: [energy.dcor_regression(wide[:, :9], k)[0] for k in (counts, x)],
    "matched, cases and controls": lambda: ball.bd_gwas_test(
        cases, snp, "matched", num_permutations=99, verbose=False
    ),
    "energy_hclust, ties": lambda: energy.energy_hclust(energy.dist(snp)).merge,
    **{f"{n}, clusters": lambda t=t: t(seed=1, clusters=family) for n, t in ANY_CLUSTERS.items()},
    **{f"{n}, then a draw": lambda t=t: then_a_draw(t) for n, t in (TESTS | LATER).items()},
    **{f"{n}, seeded": lambda t=t: t(seed=1) for n, t in LATER.items()},
    "disco, clusters": lambda: energy.disco(x, group, R=9, seed=1, clusters=family),
    "strata and clusters": lambda: energy.dcov_test(
        x, y, R=9, seed=1, strata=family % 2, clusters=family
    ),
    "affine": lambda: [energy.dcor(x, y, affine=True), energy.bcdcor(x, y, affine=True)],
    "e_agglo": lambda: ecp.e_agglo(steps, np.arange(240) // 10),
    "gof_e": lambda: [energy.gof_e(u, law) for law in (stats.norm, stats.t(3), stats.cauchy())],
    "KGroupsClustering": lambda: (
        KGroupsClustering(3, random_state=1).fit(np.c_[4 * steps - 3 * u, v]).labels_
    ),
    "batch.dcor": lambda: batch.dcor(gapped.T, wide.T[4:8], corrected=True, nan_policy="omit"),
    "batch.energy_distance": lambda: batch.energy_distance(wide.T[:5], u, index=0.5),
    "batch.energy_score": lambda: batch.energy_score(x[None], y),
    "dcor_lags": lambda: energy.dcor_lags(steps, max_lag=3, R=39, seed=1),
    "dcor_lags, two series": lambda: energy.dcor_lags(u, v, 3, R=39, block_length=8, seed=1),
    "e_divisive, blocks": lambda: ecp.e_divisive(steps, R=39, block_length=5, seed=1),
    "e_cp3o": lambda: ecp.e_cp3o(steps, K=4),
    "dcor_interval, clusters": lambda: energy.dcor_interval(u, steps, clusters=np.arange(240) // 6),
    "energy_distance_interval, clusters": lambda: energy.energy_distance_interval(
        u, steps, clusters=np.arange(240) // 6
    ),
    "gof_etest, discrete": lambda: energy.gof_etest(counts, stats.poisson, R=9, seed=1),
    "dcor_matrix, distances": lambda: energy.dcor_matrix(wide[:, :9], energy.dist(x)),
    "dcor_adjusted_test": lambda: [
        energy.dcor_adjusted_test(x, y, clusters=clusters, R=0).estimate
        for clusters in (None, family)
    ],
    "disco_model": lambda: model_sums("age + arm * site"),
    "disco_model, means": lambda: model_sums("arm + site + age", index=2),
}

# Spectral p-values are approximations, and are promised to within 1%.
APPROXIMATE = {
    "dcor_spectral_test": lambda: [
        energy.dcor_spectral_test(a, b).p_value
        for a, b in [(u, v), (u, u * u + v), (x, y), (np.c_[u, v], doses), (u > 0, v + u / 2)]
    ],
    "dcor_matrix_test": lambda: (
        energy.dcor_matrix_test(
            np.c_[u, v, steps, np.exp(v), doses, u * v], method="spectral"
        ).p_value
    ),
    "dcor_classif": lambda: energy.dcor_classif(wide[:, :9], group)[1],
    "dcor_regression": lambda: [energy.dcor_regression(wide[:, :9], k)[1] for k in (counts, x)],
    "pairwise_etest": lambda: energy.pairwise_etest(steps, doses, method="spectral").p_value,
    "large.dcor_test": lambda: large.dcor_test(np.c_[u, v], u * v, seed=1),
    "large.eqdist_etest": lambda: large.eqdist_etest(np.c_[u, v], groups=doses, seed=1),
}

STORED = {
    "Dist": lambda: energy.dist(datasets.USArrests.to_frame().iloc[:5]),
    "NamedVector": lambda: energy.poisson_m(counts),
    "HTest": lambda: energy.dcov_test(x, y, R=9, seed=1),
    "HTest, mutual": lambda: energy.mutualIndep_test(wide[:, :3], R=9, seed=1),
    "DCORResult": lambda: energy.DCOR(x, y),
    "Disco": lambda: energy.disco(x, group, R=9, seed=1),
    "Hclust": lambda: energy.energy_hclust(energy.as_dist([1, 2, 4], labels="abc")),
    "KGroups": lambda: energy.kgroups(x, 2, seed=1),
    "PoissonTests": lambda: energy.poisson_tests(counts, R=9, seed=1),
    "SortRank": lambda: energy.sortrank(counts),
    "DcorMatrixTest": lambda: energy.dcor_matrix_test(wide[:, :3], R=99, seed=1),
    "DcorMatrixTest, x and y": lambda: energy.dcor_matrix_test(x, y, R=99, seed=1),
    "DcorResult": lambda: rfast.dcor(x, y),
    "BallTest": lambda: ball.bd_test([x, y, z], None, 9),
    "BallTestInfo": lambda: ball.bcov_test(x, y, 9).complete_info,
    "Screening": lambda: ball.bcorsis({f"v{k}": column for k, column in enumerate(wide.T)}, x),
    "ScreeningInfo": lambda: ball.bcorsis(wide, x).complete_info,
    "GwasTest": lambda: quiet_gwas(alpha=0.5),
    "GwasScreening": lambda: quiet_gwas().screening_result,
    "a data set": lambda: datasets.warpbreaks,
    "HTest, groups": lambda: energy.eqdist_etest(x, groups=group, R=9, seed=1),
    "NamedMatrix": lambda: energy.dcor_matrix({"a": u, "b": v}),
    "PairwiseETest": lambda: energy.pairwise_etest(x, group, R=199, seed=1),
    "PairwiseETest, control": lambda: energy.pairwise_etest(u, doses, control=4, R=199, seed=1),
    "EDivisive": lambda: ecp.e_divisive(np.c_[steps, v], R=39, seed=1),
    "GwasTest, matched": lambda: quiet_gwas("matched", alpha=0.5),
    "Interval": lambda: energy.dcor_interval(x, x + y),
    "Interval, distance": lambda: energy.energy_distance_interval(x, y + 1),
    "EAgglo": lambda: ecp.e_agglo(steps, np.arange(240) // 10),
    "HTest, fitted": lambda: energy.gof_etest(u, stats.norm, R=9, seed=1),
    "HTest, adjusted": lambda: energy.dcor_adjusted_test(x, y, study, R=19, seed=1),
    "DiscoModel": lambda: energy.disco_model(x, "age + arm * site", study, R=19, seed=1),
    "DcorLags": lambda: energy.dcor_lags(u, v, 3, R=39, block_length=8, seed=1),
    "ECp3o": lambda: ecp.e_cp3o(steps, K=4),
    "EDivisive, blocks": lambda: ecp.e_divisive(steps, R=39, block_length=5, seed=1),
}


def contents(value):
    """All that can be read from a stored object, as plain JSON values."""
    if isinstance(value, energy.Dist):
        return {"values": contents(np.asarray(value)), "labels": contents(value.labels),
                "method": value.method}  # fmt: skip
    if hasattr(value, "to_dict") or hasattr(value, "items"):
        fields = value.to_dict() if hasattr(value, "to_dict") else value
        return {name: contents(field) for name, field in fields.items()}
    if isinstance(value, list | tuple):
        return list(map(contents, value))
    return np.asarray(value).tolist() if isinstance(value, np.ndarray | np.generic) else value


def record(folder):
    folder.mkdir(exist_ok=True)
    stored = {name: make() for name, make in STORED.items()}
    (folder / "results.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    tables = {
        "signatures": signatures(),
        "prefixes": prefixes(),
        "seeded": {name: figures(call()) for name, call in SEEDED.items()},
        "approximate": {name: figures(call()) for name, call in APPROXIMATE.items()},
        "results": {name: contents(value) for name, value in stored.items()},
    }
    for name, table in tables.items():
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in table.items()]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(sys.argv[1]))
