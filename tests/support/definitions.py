"""Each statistic written straight from its definition: slow, and easy to check by eye."""

import functools
import hashlib
import itertools
from fractions import Fraction

import numpy as np
from scipy import special, stats

from energy_py import runif, sample


def remembered(definition):
    """The same inputs come back for each route and instruction set."""
    known = {}

    @functools.wraps(definition)
    def recall(*arrays):
        key = tuple(hashlib.sha1(np.ascontiguousarray(a)).digest() for a in arrays)
        if key not in known:
            known[key] = definition(*arrays)
        return known[key]

    return recall


def distances(x, index=1):
    rows = np.asarray(x, float).reshape(len(x), -1)
    return np.sqrt(sum((column[:, None] - column) ** 2 for column in rows.T)) ** index


def double_centred(a):
    return a - a.mean(axis=0) - a.mean(axis=1)[:, None] + a.mean()


def u_centred(a):
    n = len(a)
    centred = a - (a.sum(axis=0) + a.sum(axis=1)[:, None]) / (n - 2) + a.sum() / (n - 1) / (n - 2)
    return centred * (1 - np.eye(n))


def v_product(a, b):
    return (double_centred(a) * double_centred(b)).mean()


def u_product(a, b):
    return (u_centred(a) * u_centred(b)).sum() / (len(a) * (len(a) - 3))


def cosine(product, a, b):
    spread = np.sqrt(product(a, a) * product(b, b))
    return product(a, b) / spread if spread > 1e-14 else 0.0


def projected(a, c):
    return a - c * u_product(a, c) / u_product(c, c)


def energy_distance(d, first, second):
    means = [d[np.ix_(i, j)].mean() for i, j in ((first, second), (first, first), (second, second))]
    return 2 * means[0] - means[1] - means[2]


def groups_of(labels):
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


@remembered
def e_statistic(d, labels):
    pairs = itertools.combinations(groups_of(labels), 2)
    return sum(len(a) * len(b) / (len(a) + len(b)) * energy_distance(d, a, b) for a, b in pairs)


def dispersion(d, members):
    return d[np.ix_(members, members)].sum() / (2 * len(members))


@remembered
def between(d, labels):
    return d.sum() / (2 * len(d)) - sum(dispersion(d, group) for group in groups_of(labels))


@remembered
def coefficient_i(a, b):
    zd = np.hypot(a, b).mean()
    zbar = np.mean([np.hypot(p[:, None], q).mean() for p, q in zip(a, b, strict=True)])
    z = np.mean([np.hypot(row[:, None], b.ravel()).mean() for row in a])
    return np.sqrt((2 * zbar - zd - z) / (a.mean() + b.mean() - z))


@remembered
def ward(d):
    """Merged slots and heights."""
    d, size, alive, steps = d.copy(), np.ones(len(d)), list(range(len(d))), []
    while len(alive) > 1:
        i, j = min(itertools.combinations(alive, 2), key=lambda pair: d[pair])
        steps.append((i, j, d[i, j]))
        alive.remove(j)
        for k in set(alive) - {i}:
            merged = (size[i] + size[k]) * d[i, k] + (size[j] + size[k]) * d[j, k]
            d[i, k] = d[k, i] = (merged - size[k] * d[i, j]) / (size[i] + size[j] + size[k])
        size[i] += size[j]
    return steps


def kgroups(d, labels, passes):
    labels = labels.copy()
    for _, i in itertools.product(range(passes), range(len(d))):
        if (labels == labels[i]).sum() > 1:
            costs = [(d[i, g].sum() - dispersion(d, g)) / len(g) for g in groups_of(labels)]
            labels[i] = np.argmin(costs)
    return labels


def normality(x):
    n, d = x.shape
    values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(x.T)))
    y = (x - x.mean(axis=0)) @ vectors / np.sqrt(values)
    g = special.poch(d / 2, 0.5)
    to_normal = np.sqrt(2) * g * special.hyp1f1(-0.5, d / 2, -(y**2).sum(axis=1) / 2)
    return n * (2 * to_normal.mean() - 2 * g - distances(y).mean())


def poisson_statistics(x):
    """M-CvM, M-AD and E. The recurrence amplifies rounding, so it is done in fractions."""
    n, law = len(x), stats.poisson(np.mean(x))
    mean, counts = Fraction(int(x.sum()), n), np.arange(int(law.isf(1e-10)) + 1)
    estimates = [Fraction(0)]
    for k in range(1, len(counts) + 1):
        m = Fraction(int(np.abs(x - k).sum()), n)
        step = (m - (k - mean) * (2 * estimates[-1] - 1)) / (2 * k)
        estimates.append(min(1, estimates[-1] + max(0, step)))
    terms = n * (np.array(estimates[1:], float) - law.cdf(counts)) ** 2 * law.pmf(counts)
    wide = np.arange(3 * len(counts))
    to_law = np.abs(x[:, None] - wide) @ law.pmf(wide)
    among = law.pmf(wide) @ distances(wide) @ law.pmf(wide)
    energy = n * (2 * to_law.mean() - among - distances(x).mean())
    return terms.sum(), (terms / (law.cdf(counts) * law.sf(counts))).sum(), energy


def shuffles(n, count, partner):
    """Cumulative shuffles from the global stream."""
    order = np.arange(n)
    for _ in range(count):
        for m, u in zip(range(n, 1, -1), runif(n - 1), strict=True):
            j = partner(m, u)
            order[[j, m - 1]] = order[[m - 1, j]]
        yield order.copy()


def energy_shuffles(n, count):
    return list(shuffles(n, count, lambda m, u: int(m * u)))


def ball_partner(m, u):
    return round(2147483647 * u) % m


def ball_shuffles(n, count):
    return list(shuffles(n, count, ball_partner))


def samples(n, count):
    return [sample(n) for _ in range(count)]


def permuted(d, p):
    return d[np.ix_(p, p)]


def ball_divergence(d, first, second):
    """With the constant and the variance weight."""
    totals = np.zeros(2)
    for group in (first, second):
        for i in group:
            inside = d[i] <= d[i, group][:, None]
            a, b = inside[:, first].sum(axis=1), inside[:, second].sum(axis=1)
            q, share = (a / len(first) - b / len(second)) ** 2, (a + b) / (len(first) + len(second))
            weighted = q[share < 1] / (share * (1 - share))[share < 1]
            totals += np.array([q.sum(), weighted.sum()]) / len(group) ** 2
    return totals


@remembered
def k_divergences(d, labels):
    """In the order of `complete_info`."""
    groups = groups_of(labels)
    pairs = list(itertools.combinations(range(len(groups)), 2))
    values = np.array([ball_divergence(d, groups[g], groups[h]) for g, h in pairs])
    if len(groups) == 2:
        return values[0]
    involving = [values[[g in pair for pair in pairs]].sum(axis=0) for g in range(len(groups))]
    largest = np.sort(values, axis=0)[-(len(groups) - 1) :]
    return np.r_[values.sum(axis=0), largest.sum(axis=0), np.max(involving, axis=0)]


@remembered
def ball_covariance(*matrices):
    """With the constant, probability and chi-square weights."""
    shares, joint = [], []
    for i in range(len(matrices[0])):
        inside = np.array([d[i] <= d[i][:, None] for d in matrices])
        shares.append(inside.mean(axis=2))
        joint.append(inside.all(axis=0).mean(axis=1))
    p = np.hstack(shares)
    q, proper = (np.hstack(joint) - p.prod(axis=0)) ** 2, (p < 1).all(axis=0)
    chisquare = (q[proper] / (p * (1 - p)).prod(axis=0)[proper]).mean() if proper.any() else 0
    return np.array([q.mean(), (q / p.prod(axis=0)).mean(), chisquare])


def ball_correlation(a, b):
    spread = np.sqrt(ball_covariance(a, a) * ball_covariance(b, b))
    return ball_covariance(a, b) / np.where(spread > 0, spread, np.inf)


def survival_score(x, time, event):
    total = 0
    for i in np.flatnonzero(event):
        uncensored = 1
        for t in np.unique(time[time <= time[i]]):
            uncensored *= 1 - ((time == t) & (event == 0)).sum() / (time >= t).sum()
        larger, later = x > x[i], time > time[i]
        total += ((larger & later).mean() - larger.mean() * later.mean()) ** 2 / uncensored**3
    return total / len(x)


def split_scores(square, least):
    """For each p from 0, the best score of the first p rows against any next q."""
    n = len(square)
    corner = np.pad(square.astype(np.longdouble).cumsum(0).cumsum(1), (1, 0))
    best = np.full(n, -np.inf)
    for p in range(least, n - least + 1):
        q = np.arange(least, n - p + 1)
        between = corner[p, p + q] - corner[p, p]
        right = corner[p + q, p + q] - corner[p, p] - 2 * between
        distance = 2 * between / (p * q) - corner[p, p] / (p * (p - 1)) - right / (q * (q - 1))
        best[p] = (p * q / (p + q) * distance).max()
    return best


def divisive(square, level, R, k, least):
    """The splits that e.divisive proposes, and their p-values."""
    bounds, proposed, p_values, slack = [0, len(square)], [], [], 1e-10 * square.mean()

    def scores(order):
        parts = np.split(order, bounds[1:-1])
        return np.concatenate([split_scores(square[np.ix_(at, at)], least) for at in parts])

    while len(proposed) != k and (best := scores(np.arange(len(square)))).max() > -np.inf:
        proposed.append(int(np.argmax(best >= best.max() - slack)))
        reached = 0
        for _ in range(0 if k else R):
            order = np.concatenate([a + sample(b - a) for a, b in itertools.pairwise(bounds)])
            reached += scores(order).max() >= best.max() - slack
        p_values.append((1 + reached) / (1 + R) if R and not k else 0)
        if p_values[-1] > level:
            break
        bounds = sorted([*bounds, proposed[-1]])
    return proposed, p_values


def gof(x, law):
    """2 n times the integral of (F_n - F)^2."""
    from scipy.integrate import quad

    x, n = np.sort(x), len(x)
    if hasattr(law.dist, "pmf"):
        edges = np.union1d(np.arange(-100, 2000), x)
        gaps = x.searchsorted(edges[:-1], "right") / n - law.cdf(edges[:-1])
        return 2 * n * gaps**2 @ np.diff(edges)
    edges = np.union1d([*law.support(), law.median()], x)
    with np.errstate(over="ignore"):
        return (
            2
            * n
            * sum(
                quad(
                    lambda t, a=a: (np.mean(x <= a) - law.cdf(t)) ** 2,
                    a,
                    b,
                    epsabs=1e-13,
                    epsrel=1e-11,
                )[0]
                for a, b in itertools.pairwise(edges)
            )
        )


def affine(x, weights=None):
    """Whitened by the symmetric root of the sample covariance."""
    x = np.reshape(x, (len(x), -1))
    values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(x.T, fweights=weights)))
    return x @ vectors / np.sqrt(values) @ vectors.T


def agglo(x, member, alpha=1):
    """The fit and the segments' starts at each stage, and the merges, from a table of distances."""
    d, parts = distances(x) ** alpha, [np.flatnonzero(member == k) for k in np.unique(member)]
    means = np.array([[d[np.ix_(a, b)].mean() for b in parts] for a in parts])
    count = len(parts)
    table = np.zeros((2 * count, 2 * count))
    table[:count, :count] = 2 * means - means.diagonal() - means.diagonal()[:, None]
    sizes, starts, ring = [len(a) for a in parts], [a[0] for a in parts], list(range(count))

    def ward(i, j, k):
        pulls = (sizes[i] + sizes[k]) * table[i, k] + (sizes[j] + sizes[k]) * table[j, k]
        return (pulls - sizes[k] * table[i, j]) / (sizes[i] + sizes[j] + sizes[k])

    def gain(i):
        a, i, j, b = (ring[(ring.index(i) + step) % len(ring)] for step in (-1, 0, 1, 2))
        return 2 * (ward(i, j, a) + ward(i, j, b) - table[i, j] - table[i, a] - table[j, b])

    fits = [2 * sum(table[i, (i + 1) % count] for i in ring)]
    stages, merges = [[*starts, len(x)]], []
    for new in range(count, 2 * count - 1):
        i = max(sorted(ring), key=lambda i: round(gain(i), 9))
        j = ring[(ring.index(i) + 1) % len(ring)]
        fits.append(fits[-1] + gain(i))
        for k in ring:
            table[new, k] = table[k, new] = ward(i, j, k)
        sizes.append(sizes[i] + sizes[j])
        starts.append(starts[i])
        ring = [new if k == i else k for k in ring if k != j]
        stages.append([*sorted(starts[k] for k in ring), len(x)])
        merges.append([-k - 1 if k < count else k - count + 1 for k in (i, j)])
    return np.array(fits), stages, merges


def centred_on(matrix, basis, clusters):
    """The nearest matrix that is 0 within clusters, and whose rows are orthogonal to the basis."""
    n, width = basis.shape
    apart = clusters[:, None] != clusters
    pieces = np.einsum("ia,jk->ijak", basis, np.eye(n)).reshape(n, n, n * width)
    pieces = (pieces + pieces.swapaxes(0, 1))[apart]
    centred = np.zeros((n, n))
    centred[apart] = matrix[apart] - pieces @ np.linalg.lstsq(pieces, matrix[apart], 1e-10)[0]
    return centred
