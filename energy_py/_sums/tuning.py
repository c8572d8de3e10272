"""The sizes and costs by which the energy statistics choose a route.

Costs are in the "cycles" of `_runtime/tasks.py`. Thresholds are where two routes drew level when
timed; `benchmarks/sweep.py` shows a step in time at any that has gone stale.
"""

import numpy as np

from energy_py import _kernels

# Sizes that the kernels fix; `_kernels/shapes.pxd` explains them.
_SIZES = _kernels.shapes.sizes()
PANEL, STRIP, SEGMENT, LEADING = (_SIZES[name] for name in ("PANEL", "ROWS", "COLUMNS", "LEADING"))
SHORT_ROW = _SIZES["NEARBY"]  # the most rows with which a test can take the short way


# The short way in takes all pairs of rows while their number, times the columns, is at most this.
MOST_WORK_FOR_SMALL_SAMPLES = 2 * 400**2
FEWEST_FOR_FEW_VALUES = 2000  # rows from which counting a column's values beats sorting them
MOST_TO_SORT_TOGETHER = 5000  # longer columns are sorted on a thread each

# When to sort one column, and not go through all its pairs. The more often a sort is used, the
# sooner it pays; the cheaper the pass that it replaces, the later.

FEWEST_TO_SORT_FOR_SUMS = 700  # sums within and between groups, a pass over one sample
FEWEST_TO_SORT_FOR_PRODUCTS = 400  # distance covariance, a pass over two or three
FEWEST_TO_SORT_FOR_RELABELLING = 48  # replicates of a test of groups
# Replicates of a test of dependence, by the number of samples. Three take four sorted products.
FEWEST_TO_SORT_FOR_PERMUTING = {2: 1000, 3: 240}
FEWEST_TO_SORT_BESIDE_A_FACTOR = 90  # which then needs only one walk along the sorted column
FEWEST_TO_SORT_FOR_LAGS = 750  # each lag is sorted anew, while all share one pass over the pairs
# From this length, one pair of sorted columns is shared among threads and cut into tasks.
LONG_COLUMN = 2**16


def sorted_pair_cycles(n: int) -> float:
    """Two sorted columns take one pass to line up, and one for each level of the tree."""
    return 8 * n * (1 + n.bit_length() / 3)


def fewest_columns_to_store(n: int) -> float:
    """From here, lags fetch a distance sooner than they make it. Long series outgrow the cache."""
    return max(16, n / 20)


def sort_cycles(n: int) -> float:
    """This is the cost of sorting one column, and finding its own sums."""
    return 60 * n


def walk_cycles(n: int) -> float:
    """This is the cost of one pass along a sorted column, with a look at each point's group."""
    return 20 * n


# Making one distance.

FETCH_CYCLES = 4.0  # a stored one: a scalar load with its index arithmetic
ROOT_CYCLES = 1.0  # eight instructions for eight lanes
COLUMN_CYCLES = 1 / 6  # a subtraction and a multiply-add for eight lanes, on two ports
POWER_CYCLES = 5  # the series in power.pxd: forty instructions for eight lanes
# From this many columns and rows, distances come from inner products. That halves the arithmetic,
# but gains little on a processor that has separate units for adding.
FEWEST_FOR_INNER_PRODUCTS = 100
FEWEST_ROWS_FOR_INNER_PRODUCTS = 1500
# Rows are "wide", and their distances are made once and kept, with at least so many columns in all
# and for each row, and at most so many rows.
FEWEST_COLUMNS_IF_WIDE = 512
FEWEST_COLUMNS_A_WIDE_ROW = 8
MOST_WIDE_ROWS = 1024


# Replicates of a test of dependence.

# From this many rows, a column's permutations go in lanes.
FEWEST_FOR_PERMUTED_COLUMN = 72
# Up to this many rows both matrices are stored, as one and a half fit the second-level cache.
MOST_FOR_SQUARES = 280
# Recomputing an entry beats fetching one while it costs no more than this, or twice as much
# once the stored entries outgrow the processor's cache.
GATHER_CYCLES = 1.4
CACHE_BYTES = 2**25
# Up to this many rows, mvI's replicates are read from tables of all the pairs.
MOST_FOR_MVI_TABLES = 90


# Replicates of a test of groups. The first three are for one pair of points and one labelling.

CONTRAST_CYCLES = 1 / 14  # a multiply-add
WITHIN_CYCLES = 1 / 6  # a comparison and an addition
ACROSS_CYCLES = 1 / 3.5  # four operations, and a share of a division
# Labellings that share each tile of distances; enough that making the tile costs little.
LANES_AT_ONCE = 256
# On a line, ranks within groups beat running sums once the contrasts outgrow one block of eight.
MOST_GROUPS_FOR_RUNNING_SUMS = 8
# On a line, a table of sums between clusters pays up to this many entries for each row.
CLUSTER_TABLE_ENTRIES_A_ROW = 100


def contrasts_cycles(n: int, groups: int) -> float:
    """Each contrast is spread over the points, and then meets every pair."""
    return (groups - 1) * (n * n / 2 * CONTRAST_CYCLES + 2 * n)


def weighted_cycles(n: int, even: bool) -> float:
    """Three tables are spread over the points. Even groups need only the pairs within them."""
    return n * n / 2 * (WITHIN_CYCLES + (not even) * ACROSS_CYCLES) + 6 * n


def gathered_cycles(n: int, members: int, pairs: float, columns: int, each: float) -> float:
    """This is the cost of listing the `members`, and of making their `pairs` at `each` cycles."""
    listing = 6 * n
    if columns == 0:  # stored distances, fetched out of order
        return listing + 20 * members + 6 * pairs
    copying = members * (40 + 2 * columns)
    overhang = PANEL * members
    return listing + copying + (pairs + overhang) * each


def most_to_share(controls: int, on_line: bool) -> float:
    """Return the largest group that is quicker on its control's shared replicates than on its own.

    On a line, its own cost only O(n) each.
    """
    return min(controls / 4, (20 * controls) ** 0.5 if on_line else 2000)


# Many single columns against many.

# At most this many columns of each side make a block: enough to share the work of a look-up table.
MOST_COLUMNS_A_BLOCK = 2048
# What a sorted column, its copies and its packed forms take, for each row.
COLUMN_BYTES_A_ROW = 80
# One entry of one vector of columns of x in subsets.pyx: making its table, and then each look-up.
# Lanes count here, as the rival route, by sorting, gains nothing from them.
_TABLE_CYCLES = 10
_LOOK_UP_CYCLES = 1 / 7
# That kernel's ranks have 16 bits.
_MOST_ROWS_FOR_SUBSETS = 2**15
# Up to this many rows, columns with gaps go through all their pairs, a column to a lane.
MOST_ROWS_FOR_GAPS_IN_LANES = 300
# NumPy's work of turning one pair's sums into a correlation.
PAIR_FORMULA_CYCLES = 100
GAPPED_FORMULA_CYCLES = 300
# One pair of points of one column in a lane: a subtraction, its size and a multiply-add or two.
LANE_CYCLES = 1 / 4


def subsets_cycles(n: int, x_columns: int, y_columns: int) -> float:
    """The cost is infinite if the kernel cannot take so many rows.

    Columns of x fill two vectors at a time.
    """
    if n > _MOST_ROWS_FOR_SUBSETS:
        return float("inf")
    return (
        n
        * n
        * (x_columns / _kernels.shapes.lanes() + 2)
        * (_TABLE_CYCLES + y_columns * _LOOK_UP_CYCLES)
    )


# Spectral p-values.

# Up to this many distinct points, the whole matrix is quicker to decompose than to probe.
MOST_FOR_DENSE_SPECTRA = 200
TAIL_CYCLES = 2000  # one saddlepoint, over about forty terms


def line_spectrum_cycles(n: int) -> float:
    """A spectrum takes two passes to find the atoms, and then a small eigenproblem."""
    return 20 * n + 30_000


# Tests of fit.

NORMAL_DRAW_CYCLES = 100  # R's inversion of the normal law
EXPECTED_DISTANCE_CYCLES = 200  # the series for one point's mean distance to a normal point


def normality_cycles(n: int, columns: int) -> float:
    """A bootstrap sample is drawn, whitened, and measured against the law and itself."""
    whitening = 3 * columns**2
    among = n * ROOT_CYCLES if columns > 1 else sort_cycles(1)
    return n * (columns * NORMAL_DRAW_CYCLES + whitening + EXPECTED_DISTANCE_CYCLES + among)


def whitening_cycles(values: int, columns: int) -> float:
    """Each value meets every earlier column, after four passes of its own."""
    return values * (columns + 4)


# Clustering and change points.

# Up to this many clusters, `kgroups` keeps n sums for each, which saves most of its work.
MOST_CLUSTERS_TABULATED = 128
# From this many rows, threads share the sweeps of one series; with fewer, waiting costs too much.
FEWEST_TO_SHARE_A_SWEEP = 2000
# From this many points, merging in rounds beats merging one pair at a time.
FEWEST_FOR_ROUNDS = 1000
# Rounds give up once they have written this many times the first matrix; one by one costs as much.
MOST_MATRICES_IN_ROUNDS = 16
# One by one, a merge is too short to share among threads once only this many clusters are left.
FEWEST_TO_SHARE_A_MERGE = 1024


# Many small problems.

# The Python of a single call.
CALL_CYCLES = 200_000
# Beyond this many values in a problem, those of a thread's lanes outgrow the cache.
MOST_VALUES_IN_A_LANE = 2**14
# With fewer columns than this in both samples, lanes always beat the single call.
FEW_COLUMNS_IN_A_LANE = 40


def fewest_to_share(rows: float) -> float:
    """From this size, a sample that all problems of so many `rows` share is summed only once."""
    return 64 + 3 * rows


def lane_problem_cycles(rows: np.ndarray, columns: int, index: float) -> np.ndarray:
    """This is the cost of all the pairs of so many rows, with a problem to a lane."""
    each = LANE_CYCLES * (1 + columns) + (0 if index == 1 else POWER_CYCLES)
    return rows * (rows / 2 * each + 4 * columns)


def lane_sort_cycles(rows: np.ndarray) -> np.ndarray:
    """A sorting network has about n log2(n)^2 / 4 comparisons."""
    return np.asarray(rows * (8 + LANE_CYCLES * np.log2(rows + 1) ** 2 / 4))


# For the warning of a long job: the least that other work costs, in passes over the pairs.

PERMUTED_PASSES = 0.5  # a replicate of a test of dependence
RELABELLED_PASSES = 0.02  # a replicate of a test of groups
SPECTRAL_PASSES = 4  # two spectra, over one pass for either


# Very many rows.


def block_cycles(rows: float, columns: int) -> float:
    """A block takes two passes over its pairs, and the Python around them."""
    return rows * rows * (2 * ROOT_CYCLES + columns * COLUMN_CYCLES) + 10**6


def landmark_cycles(landmarks: int, columns: int) -> float:
    """A row takes its distances to the landmarks, and the products that make and pair features."""
    return landmarks * (2 * ROOT_CYCLES + columns * COLUMN_CYCLES + 2 * landmarks * CONTRAST_CYCLES)
