"""Results: fields, pickles, printouts and plots."""

import dataclasses
import itertools
import json
import pickle
import pickletools

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

import ball_py as ball
import energy_py as energy
from energy_py.datasets import USArrests, iris

X, Y = iris[0:50, 0:4], iris[50:100, 0:4]
WIDE = energy.rnorm(50 * 80, seed=1).reshape(50, 80)
SNP = energy.sample(3, 50 * 20, replace=True, seed=1).reshape(50, 20)

RESULTS = {
    "HTest": lambda: energy.dcov_test(X, Y, R=99, seed=1),
    "DCORResult": lambda: energy.DCOR(X, Y),
    "Disco": lambda: energy.disco(iris[:, :4], iris["Species"], R=19, seed=1),
    "Hclust": lambda: energy.energy_hclust(energy.dist(USArrests)),
    "KGroups": lambda: energy.kgroups(X, 2, seed=1),
    "PoissonTests": lambda: energy.poisson_tests(SNP[:, 0], R=19, seed=1),
    "SortRank": lambda: energy.sortrank(X[:, 0]),
    "DcorMatrixTest": lambda: energy.dcor_matrix_test(X, R=199, seed=1),
    "DcorResult": lambda: energy.rfast.dcor(X, Y),
    "BallTest": lambda: ball.bd_test([X, Y, X[:9]]),
    "Screening": lambda: ball.bcorsis(WIDE, WIDE[:, 3] ** 2),
    "GwasTest": lambda: ball.bd_gwas_test(X[:, 0] + SNP[:, 7], SNP, verbose=False),
}


@pytest.mark.parametrize("name", RESULTS)
def test_frozen_and_picklable_by_public_names(name):
    result = RESULTS[name]()
    assert type(result).__name__ == name
    stored = pickle.dumps(result)
    assert pickle.loads(stored) == result
    assert repr(pickle.loads(stored)) == repr(result)
    texts = [text for _, text, _ in pickletools.genops(stored) if isinstance(text, str)]
    assert not [text for text in texts if text.startswith(("energy_py._", "ball_py._"))]
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(result, result.keys()[0], 0)


def test_fields_by_any_spelling():
    result = RESULTS["HTest"]()
    assert result.p_value == result["p.value"] == result.pvalue == result.to_dict()["p_value"]
    assert type(result.p_value) is type(result.statistic) is float
    assert result.estimates["dCor"] == np.asarray(result.estimates)[1] == energy.dcor(X, Y)
    info = RESULTS["BallTest"]()["complete.info"]
    assert info["p.value"].names[-1] == "kbd.maxsum.variance.pvalue"
    assert list(RESULTS["PoissonTests"]().to_frame().index) == ["M-CvM", "M-AD", "E"]
    with pytest.raises(KeyError, match="not one of the fields"):
        result["pval"]


def test_dist():
    d = energy.dist(USArrests)
    stored = pickle.loads(pickle.dumps(d))
    assert (stored.size, stored.labels[0], stored.method) == (50, "Alabama", "euclidean")
    assert np.array_equal(energy.as_dist(d.as_matrix()), stored)
    assert np.array_equal(d**2, np.asarray(d) ** 2)
    assert np.array_equal(2 * d / 4 + 1, np.asarray(d) / 2 + 1)
    assert not np.asarray(d).flags.writeable
    for derived in (np.float64(2) * d, np.sqrt(d), d + d, 1 - np.exp(-d)):
        assert (type(derived), derived.labels) == (energy.Dist, d.labels)
    assert np.max(d) == np.asarray(d).max()
    assert (d > 0).all()
    values = np.ones(3)
    copied = energy.Dist(values)
    values[0] = 9
    assert copied[0] == 1


def test_ball_printouts():
    assert str(ball.bd_test([X, Y, X[:9]], kbd_type="summax")).splitlines()[1:6] == [
        "\t3-sample Ball Divergence Test (Permutation)",
        "",
        "data:  x",
        "number of observations = 109, group sizes: 50 50 9",
        "replicates = 99, weight: constant, kbd.type: maxsum",
    ]
    assert str(ball.bcov_test(X, Y, seed=6865)) == (
        "\n\tBall Covariance test of independence (Permutation)\n\n"
        "data:  x and y\n"
        "number of observations = 50\n"
        "replicates = 99, weight: constant\n"
        "bcov.constant = 0.00050542, p-value = 0.95\n"
        "alternative hypothesis: random variables are dependent\n"
    )


@pytest.fixture
def ax():
    yield pyplot.subplots()[1]
    pyplot.close("all")


@pytest.mark.parametrize("name", ["HTest", "Disco", "PoissonTests", "BallTest"])
def test_null_distribution_plot(name, ax):
    result = RESULTS[name]()
    assert result.plot(ax) is ax
    assert sum(bar.get_height() for bar in ax.patches) == len(result.null_distribution)
    assert ax.lines[0].get_xdata()[0] == np.ravel(result.statistic)[0]
    assert result.plot() is not ax


def test_plot_without_replicates_or_spread(ax):
    with pytest.raises(ValueError, match="no replicates to plot"):
        energy.dcov_test(X, Y, R=0).plot(ax)
    energy.eqdist_etest(np.ones(9), [4, 5], R=9).plot(ax)
    assert sum(bar.get_height() for bar in ax.patches) == 9


def test_dendrogram(ax):
    tree = RESULTS["Hclust"]()
    tree.plot(ax)
    assert [t.get_text() for t in ax.get_xticklabels()] == [tree.labels[i] for i in tree.order]
    assert np.nanmax(ax.lines[0].get_ydata()) == tree.height[-1]


def test_labels_stay_text(ax):
    energy.energy_hclust(energy.as_dist([1, 2, 3], labels=["$\\oops$", "b", "c"])).plot(ax)
    ax.figure.canvas.draw()
    assert len(ax.get_xticklabels()) == 3


def test_screening_plot(ax):
    result = RESULTS["Screening"]()
    chosen = result.plot(ax).lines[1]
    assert chosen.get_xdata().tolist() == list(range(1, len(result.ix) + 1))
    assert chosen.get_ydata()[0] == result.complete_info.statistic[3, 0]


def test_manhattan_plot(ax):
    result = RESULTS["GwasTest"]()
    assert np.array_equal(result.plot(ax).lines[0].get_ydata(), -np.log10(result.p_value))
    assert 7 in ax.lines[1].get_xdata()


def strict_json(text):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(text, parse_constant=refuse)


@pytest.mark.parametrize("name", RESULTS)
def test_json_has_every_field(name):
    result = RESULTS[name]()
    found = strict_json(result.to_json())
    assert list(found) == result.keys()
    for key, value in result.to_dict().items():
        if isinstance(value, np.ndarray | float):
            assert np.array_equal(np.array(found[key], float), value, equal_nan=True)


def test_json_of_awkward_values():
    assert strict_json(energy.dcov_test(X, Y, R=0).to_json())["p_value"] is None
    assert strict_json(energy.dcorT_test(X, X).to_json())["statistic"] == "Infinity"
    days = pd.DataFrame(X[:3], pd.date_range("2020-01-01", periods=3))
    tree = strict_json(energy.energy_hclust(energy.dist(days)).to_json())
    assert tree["labels"][0] == "2020-01-01T00:00:00"
    assert strict_json(energy.dist(days).to_json())["size"] == 3
    assert list(strict_json(energy.poisson_m(SNP[:, 0]).to_json())) == ["M-CvM", "M-AD"]
    named = strict_json(energy.dcor_matrix_test(days.T, method="chisq").to_json())["p_value"]
    assert (named["index"], named["data"][0][0]) == (tree["labels"], None)
    assert strict_json(ball.bd_test(X, groups=np.arange(50) % 2).to_json())["groups"] == [0, 1]


NAMED = pd.DataFrame(WIDE).add_prefix("a_rather_long_name_for_gene_number_")


def test_a_row_for_each_pair():
    result = energy.dcor_matrix_test(NAMED, method="chisq")
    frame = result.to_frame()
    assert len(frame) == 80 * 79 // 2
    row = frame.iloc[100]
    for field in ("statistic", "p_value", "p_adjusted", "n"):
        assert row[field] == result[field].loc[row.x, row.y]
    against = energy.dcor_matrix_test(X[:, :2], X[:, :2], method="chisq").to_frame()
    assert list(zip(against.x, against.y, strict=True)) == [(0, 0), (0, 1), (1, 0), (1, 1)]


def test_a_row_for_each_column():
    result = ball.bcorsis(NAMED, WIDE[:, 3] ** 2, weight="prob")
    frame = result.to_frame()
    assert frame.column.tolist() == list(NAMED)
    assert frame[frame.chosen].sort_values("rank").column.tolist() == result.names
    assert np.array_equal(frame.statistic, result.complete_info.statistic["bcor.probability"])


def test_a_row_for_each_snp():
    snp = pd.DataFrame(SNP).add_prefix("rs")
    result = ball.bd_gwas_test(X[:, 0] + SNP[:, 7], snp, verbose=False)
    frame = result.to_frame()
    assert frame[frame.refined].snp.tolist() == ["rs7"]
    assert np.array_equal(frame.p_value, result.p_value)


def test_long_results_print_a_screenful_with_the_best_first():
    snp = pd.DataFrame(np.tile(SNP, 10)).add_prefix("rs")
    for result, best in [
        (energy.dcor_matrix_test(NAMED, WIDE[:, 33], method="chisq"), "_33 "),
        (ball.bcorsis(NAMED, WIDE[:, 33], d=70), "_33 "),
        (ball.bd_gwas_test(SNP[:, 7], snp, num_permutations=99, alpha=0.02, verbose=False), "rs7 "),
    ]:
        lines = str(result).splitlines()
        assert len(lines) < 24
        assert max(map(len, lines)) <= 100
        assert best in lines[-11]


@pytest.mark.parametrize("scale", [1, 1e-7, 1e12])
@pytest.mark.parametrize("name", ["dose", "a factor with a really long name"])
def test_the_disco_table_stays_aligned_and_readable(scale, name):
    result = energy.disco(scale * iris[:, :4], pd.Series(iris["Species"], name=name), R=9)
    header, row, within, total = str(result).splitlines()[3:]
    assert row.startswith(name)
    end = header.index("Sum Dist") + len("Sum Dist")
    for line, value in [(row, result.between[0]), (within, result.within), (total, result.total)]:
        assert float(line[:end].split()[-1]) == pytest.approx(value, rel=1e-3, abs=0)
    assert len(header) == len(row)


def test_names_in_the_screening_plot_do_not_overlap(ax):
    twins = NAMED.copy()
    twins.iloc[:, :5] = WIDE[:, [0]]
    ball.bcorsis(twins, WIDE[:, 0]).plot(ax)
    ax.figure.canvas.draw()
    boxes = [Text.get_window_extent(text) for text in ax.texts]
    assert len(boxes) == 5
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
