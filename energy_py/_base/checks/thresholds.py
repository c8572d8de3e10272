"""Where each check draws its line, and why."""

import math

# Ties. Counting them matters if it adds this share of the p-value, or this much outright.
TIES_SHARE = 0.1
TIES_AMOUNT = 0.05

# Duplicates. Ties are duplicates if they are this many times as common as chance would make them,
# this share of them are ties in the other variables too, and there are so many distinct rows.
DUPLICATES_OVER_CHANCE = 10
DUPLICATES_SHARED = 0.9
FEWEST_DISTINCT = 10
# They matter once they raise the statistic by this many of its standard deviations.
DUPLICATES_SHIFT = 0.7

# Strata. What x and y share between them is measured in the statistic's standard deviations.
# Unrelated samples get as far as the first once in 200 times or less. The second will do if the
# p-value is above the third, as it is when the relation within strata runs the other way.
STRATA_SHIFT = 5
STRATA_SHIFT_IF_OPPOSED = 2
OPPOSED_P_VALUE = 0.9
# Each variable must also differ between the strata, by so many standard deviations of its F ratio.
STRATA_DIFFERENCE = 3

# The partial tests. n times a bcdcor is above this by chance less than once in 200 times.
FOLLOWS_Z = 7
# The t test. Past this skewness, as with 14 normal columns a side, a test at 0.1% rejects 0.3%.
T_SKEWNESS = 0.2

# Factors are confounded past this association. Two of two levels then agree in 3 rows out of 4.
FACTOR_ASSOCIATION = 0.25
# Short of that, one may add this much to the other's F ratio, which is about 1 by chance.
FACTOR_LEAK = 0.3
# An imbalance, a trend or a change of spread is real from so many standard deviations of its
# chi-square.
CHI_SQUARE_DEVIATIONS = 4
# Groups' clusters differ in size if their means are this far apart, with so small a p-value.
CLUSTER_SIZE_RATIO = 1.5
CLUSTER_SIZE_LEVEL = 0.01

# Random signs lost their level in simulations with fewer rows or clusters than these: the first
# left free by the basis, and the second carrying the test.
FEWEST_FREE = 9
FEWEST_EFFECTIVE = 5
# Curves need so many rows for each number, and for two more.
ROWS_A_NUMBER = 6
# Both sides follow a block that had no room if each gives it this much evidence.
UNFITTED_EVIDENCE = -math.log(0.001)
# The test on ranks is doubted if its outcome alone gives such a block this much.
LEFT_OUT_EVIDENCE = -math.log(1e-6)
# It is doubted too if its findings follow a further block with so small a p-value, and keep less
# than this share of the logarithms of their own p-values once that is allowed for.
FEATURES_FOLLOW = 1e-4
EVIDENCE_LEFT = 0.6

# Tests of fit. A column is rounded if at most this share of its values are distinct, and that
# matters if undoing it leaves less than this share of the statistic.
ROUNDED_DISTINCT = 0.8
ROUNDING_LEFT = 0.75

# Series. Neighbours are alike if they are this much closer than shuffled rows, as they are at a
# lag-one correlation of 0.14.
NEIGHBOURS_CLOSER = 0.93
# Blocks this many times shorter than they should be no longer hold the level.
BLOCKS_TOO_SHORT = 1.5
# A change near the least size is held there if it would score this many times as much beyond it.
FREED_SCORE = 1.5
# Two series share a period if its power, over that of nearby periods, passes the first of these in
# both, and passes log(n) by the second in one.
SEASON_SHARED = 5
SEASON_CLEAR = 8
