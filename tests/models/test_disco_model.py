"""disco_model and its formulas."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import energy_py as energy
from energy_py import InferenceWarning, disco_model
from energy_py._models.formula import parse
from energy_py.datasets import crabs, warpbreaks

N = 80


@pytest.fixture
def table(rng):
    a = rng.choice(["x", "y"], N)
    b = np.where(rng.random(N) < 0.4, np.where(a == "x", "p", "q"), rng.choice(list("pqr"), N))
    return pd.DataFrame({"a": a, "b": b, "c": rng.random(N) < 0.5, "age": rng.normal(50, 9, N)})


def by_term(result, field):
    terms = (frozenset(term.split(":")) for term in result.terms)
    return dict(zip(terms, result[field].tolist(), strict=True))


@pytest.mark.parametrize(
    ("formula", "terms"),
    [
        ("a", "a"),
        ("~ b * a + a", "b a b:a"),
        ("a:b + c + b:a", "c a:b"),
        ("a * b * c", "a b c a:b a:c b:c a:b:c"),
        ("(a + b) * c", "a b c a:c b:c"),
        ("a * b:c", "a b:c a:b:c"),
        ("Sepal.Length:`a+b` + größe", "größe Sepal.Length:a+b"),
        ("आयु * น้ำหนัก", "आयु น้ำหนัก आयु:น้ำหนัก"),
    ],
)
def test_formulas_expand_as_in_r(formula, terms):
    assert [":".join(term) for term in parse(formula)] == terms.split()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("", "ends where it needs a column's name"),
        ("a +", "ends where"),
        ("a b", "has 'b' where it needs"),
        ("a - 1", "has '-'"),
        ("log(age)", "never evaluated"),
        ("__import__('os').getcwd()", "never evaluated"),
        ("a/b", r"write a \+ a:b .* clusters='b'"),
        ("C(a) + b", "write a, and make that column text"),
        ("a + (1|b)", "pass clusters='s'"),
        ("`a", "has '`'"),
        ("(a + b", "closing bracket"),
        ("x ~ a", "no left side"),
        ("weight", "names 'weight', but data has no such"),
        ("(" * 5000, "too many brackets"),
        ("*".join(f"v{k}" for k in range(40)), "more than 255 terms"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_formulas(table, formula, message):
    with pytest.raises(ValueError, match=message):
        disco_model(np.arange(N), formula, table)


# Each term, after those that do not contain it.
LAST = {
    "a": "age + b + a",
    "b": "age + a + b",
    "a:b": "age + a + b + a:b",
}


def test_between_is_that_of_vegan(r_vegan, fresh, table):
    x = fresh.normal(size=(N, 3))
    result = disco_model(x, "age + a * b", table, R=0)
    columns = {name: np.array(table[name].tolist()) for name in ("a", "b", "age")}
    for term, formula in LAST.items():
        call = f"adonis2(sqrt(dist(x)) ~ {formula}, by='terms', permutations=0)"
        expected = r_vegan(f"unlist({call}['{term}', c('Df', 'SumOfSqs', 'R2')])", x=x, **columns)
        k = result.terms.index(term)
        assert_allclose([result.df[k], result.between[k], result.share[k]], expected, rtol=1e-9)


STRAIGHT = [
    "post + treated:post",
    "post * treated + age",
    "a * age + b",
    "a + a:age",
    "a:age + a:post + a:age:post",
    "age * post * a",
    "a:b + age:post",
]


@pytest.mark.parametrize("formula", STRAIGHT)
def test_straight_lines_are_those_of_vegan(r_vegan, fresh, table, formula):
    x = fresh.normal(size=(N, 3))
    columns = {name: np.array(table[name].tolist()) for name in ("a", "b", "age")}
    columns |= {"post": np.arange(N) % 2.0, "treated": np.arange(N) // 2 % 2.0}
    result = disco_model(x, formula, columns, curves=False, R=0)
    for k, term in enumerate(result.terms):
        held = [other for other in result.terms if not {*term.split(":")} <= {*other.split(":")}]
        call = (
            f"{{before <- model.matrix(~ {' + '.join(['1', *held])}, data.frame(age));"
            f"last <- model.matrix(~ {' + '.join([*held, term])});"
            "table <- adonis2(sqrt(dist(x)) ~ before + last, by='terms', permutations=0);"
            "unlist(table['last', c('Df', 'SumOfSqs')])}"
        )
        expected = r_vegan(call, x=x, **columns)
        assert_allclose([result.df[k], result.between[k]], expected, rtol=1e-8)


def test_a_curve_is_not_counted_twice(rng):
    day, arm = np.divmod(np.arange(120) % 6, 2)
    data = {"day": day, "arm": arm}
    result = disco_model(4 * (day == 1) + rng.normal(size=120), "day * arm", data, R=0)
    assert [*result.df, result.within_df] == [2, 1, 2, 114]
    assert result.between.sum() + result.within == approx(result.total)
    assert result.share[2] < 0.02


def test_a_square_can_be_a_term_of_its_own(rng, table):
    age = (table["age"] - 50) / 9
    data = {"age": age, "square": age**2}
    result = disco_model(age**2 + rng.normal(size=N), "age + square", data, curves=False, seed=1)
    assert_array_equal(result.df, [1, 1])
    assert result.p_value[1] <= 0.01


def test_a_nested_factor_warns_unless_it_is_a_condition(rng):
    x = rng.normal(size=72)
    cage = np.arange(72) // 6
    for labels in cage, cage % 6:
        with pytest.warns(InferenceWarning, match="levels of cage as fixed.*clusters="):
            disco_model(x, "diet + diet:cage", {"diet": cage < 6, "cage": labels.astype(str)})
    disco_model(x, "post + treated:post", {"post": cage < 6, "treated": cage % 2}, seed=1)


def test_large_formulas_are_refused_before_the_work(rng):
    for levels, message in (2, "a:b:c:d:e:f:g:h has empty cells"), (3, "the limit is 5000"):
        data = {name: rng.integers(levels, size=200).astype(str) for name in "abcdefgh"}
        with pytest.raises(ValueError, match=message):
            disco_model(np.arange(200), "*".join(data), data)


def test_between_is_that_of_vegan_as_recorded():
    """From vegan 2.6-4: adonis2(sqrt(dist(x)) ~ BD + sex + sp, by = "terms"), and so on."""
    frame = crabs.to_frame().iloc[np.r_[0:45, 80:110, 160:200]]
    result = disco_model(frame[["FL", "RW", "CL", "CW"]], "BD + sp * sex", frame, R=0)
    assert result.terms == ("BD", "sp", "sex", "sp:sex")
    assert_allclose(result.between[1:], [28.13218837054, 27.61101940524, 4.563971126184], rtol=1e-9)


@pytest.mark.parametrize("index", [0.5, 1, 2])
def test_one_factor_has_the_components_of_disco(rng, table, index):
    x = rng.normal(size=(N, 2))
    expected = energy.disco(x, table["b"], index=index, R=0)
    for form in x, energy.dist(x):
        result = disco_model(form, "b", table, index=index, R=0)
        assert result.between == approx(expected.between)
        assert (result.within, result.total) == approx((expected.within, expected.total))
        assert result.within_df == expected.Df_e


def test_the_order_of_terms_does_not_matter(rng, table):
    x = rng.normal(size=N)
    first = disco_model(x, "age + a * b + c", table, seed=1)
    second = disco_model(x, "c + b:a + b + a + age", table, seed=1)
    assert by_term(first, "p_value") == by_term(second, "p_value")
    assert by_term(first, "between") == approx(by_term(second, "between"))


def test_only_the_terms_that_matter_are_found(rng, table):
    x = 2 * (table["a"] == "x") + (table["age"] - 50) ** 2 / 60 + rng.normal(size=N)
    result = disco_model(x, "age + a * b", table, seed=1)
    assert_array_equal(result.df, [3, 1, 2, 2])
    assert_array_equal(result.p_value <= 0.01, [True, True, False, False])


def test_shifts_that_add_up_interact_unless_the_index_is_2(rng):
    a, b = np.divmod(np.arange(N) % 4, 2)
    x = 4 * a + 4 * b + rng.normal(size=N)
    assert disco_model(x, "a * b", {"a": a, "b": b}, seed=1).p_value[2] == 0.001
    assert disco_model(x, "a * b", {"a": a, "b": b}, index=2, seed=1).p_value[2] > 0.05


@pytest.mark.parametrize("term", range(3))
def test_a_split_plot(rng, term):
    subject, visit = np.divmod(np.arange(96), 4)
    signs = 2 * (subject % 2) - 1, 2 * (visit % 2) - 1
    effect = 2 * [*signs, signs[0] * signs[1]][term]
    x = effect + rng.normal(size=24)[subject] + rng.normal(size=96)
    data = {"group": subject % 2, "visit": visit.astype(str), "subject": subject}
    result = disco_model(x, "group * visit", data, clusters=subject, seed=1)
    assert_array_equal(result.p_value <= 0.01, np.arange(3) == term)
    assert result == disco_model(x, "group * visit", data, clusters="subject", seed=1)


def test_a_latin_square_and_a_nested_factor(rng):
    row, column = np.divmod(np.arange(64), 8)
    data = {"row": row, "column": column, "letter": (row + column) % 8, "half": row // 4}
    data = {name: values.astype(str) for name, values in data.items()}
    x = rng.normal(size=64)
    assert_array_equal(disco_model(x, "row + column + letter", data, R=0).df, [7, 7, 7])
    assert_array_equal(disco_model(x, "half + half:row", data, R=0).df, [1, 6])


def test_messages_name_the_terms(rng, table):
    x = rng.normal(size=N)
    table = table.assign(twin=table["a"] + "!", one="same", id=pd.Categorical(range(N)))
    gapped = table.assign(b=table["b"].mask((table["a"] == "x") & (table["b"] == "r"), "p"))
    with pytest.warns(
        InferenceWarning, match="a:b has empty cells.* a = x with b = r.* 1 of its 2"
    ):
        disco_model(x, "a * b", gapped, seed=1)
    errors = {
        "b + a + twin": "term a is aliased with twin,",
        "a * twin": "term a is aliased with twin,",
        "a + one": "term one has the same value",
        "a + id": "80 rows are too few for the terms a, id",
    }
    for formula, message in errors.items():
        with pytest.raises(ValueError, match=message):
            disco_model(x, formula, table)
    with pytest.raises(ValueError, match="3 clusters are too few for the term a"):
        disco_model(x, "a", {"a": np.arange(N) % 3 == 0}, clusters=np.arange(N) % 3)
    with pytest.warns(InferenceWarning, match="term rare rests on about 3 of the 80 rows"):
        disco_model(x, "rare", {"rare": np.arange(N) < 3}, seed=1)


def test_constant_data(table):
    result = disco_model(np.ones(N), "a + age", table, seed=1)
    assert_array_equal([result.between, result.share, 1 - result.p_value], np.zeros((3, 2)))
    assert "Total" in repr(result)


def test_the_result():
    result = disco_model(warpbreaks["breaks"], "wool * tension", warpbreaks, seed=1)
    frame = result.to_frame()
    assert list(frame) == ["term", "df", "between", "share", "p_value"]
    assert frame["between"].sum() + result.within == approx(result.total)
    assert pickle.loads(pickle.dumps(result)) == result
    ax = result.plot()
    assert [label.get_text() for label in ax.get_yticklabels()] == list(result.terms)
    assert [bar.get_width() for bar in ax.patches] == approx(100 * result.share)
    assert "tension" in result.plot(term="tension").get_title()
