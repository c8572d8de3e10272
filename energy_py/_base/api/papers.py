"""The papers that docstrings cite. A line such as `@dcov @ball` stands for those entries."""

PAPERS = {
    "review": """\
Rizzo ML, Székely GJ (2016). Energy distance. WIREs Computational Statistics 8(1), 27-38.
https://doi.org/10.1002/wics.1375""",
    "dcov": """\
Székely GJ, Rizzo ML, Bakirov NK (2007). Measuring and testing dependence by correlation of
distances. Annals of Statistics 35(6), 2769-2794. https://doi.org/10.1214/009053607000000505""",
    "brownian": """\
Székely GJ, Rizzo ML (2009). Brownian distance covariance. Annals of Applied Statistics
3(4), 1236-1265. https://doi.org/10.1214/09-AOAS312""",
    "t_test": """\
Székely GJ, Rizzo ML (2013). The distance correlation t-test of independence in high
dimension. Journal of Multivariate Analysis 117, 193-213.
https://doi.org/10.1016/j.jmva.2013.02.012""",
    "partial": """\
Székely GJ, Rizzo ML (2014). Partial distance correlation with methods for dissimilarities.
Annals of Statistics 42, 2382-2412.""",
    "conditional": """\
Shah RD, Peters J (2020). The hardness of conditional independence testing and the generalised
covariance measure. Annals of Statistics 48(3), 1514-1538. https://doi.org/10.1214/19-AOS1857""",
    "models": """\
McArdle BH, Anderson MJ (2001). Fitting multivariate models to community data: a comment on
distance-based redundancy analysis. Ecology 82, 290-297.""",
    "one_column": """\
Huo X, Székely GJ (2016). Fast computing for distance covariance. Technometrics.
https://doi.org/10.1080/00401706.2015.1054435""",
    "affine": """\
Dueck J, Edelmann D, Gneiting T, Richards D (2014). The affinely invariant distance
correlation. Bernoulli 20, 2305-2330.""",
    "features": """\
Li R, Zhong W, Zhu L (2012). Feature screening via distance correlation learning. Journal of
the American Statistical Association 107, 1129-1139.
https://doi.org/10.1080/01621459.2012.695654""",
    "mvi": """\
Bakirov NK, Rizzo ML, Székely GJ (2006). A multivariate nonparametric test of independence.
Journal of Multivariate Analysis. https://doi.org/10.1016/j.jmva.2005.10.005""",
    "scores": """\
Gneiting T, Raftery AE (2007). Strictly proper scoring rules, prediction and estimation. Journal
of the American Statistical Association 102, 359-378. https://doi.org/10.1198/016214506000001437""",
    "normality": """\
Székely GJ, Rizzo ML (2005). A new test for multivariate normality. Journal of Multivariate
Analysis 93(1), 58-80. https://doi.org/10.1016/j.jmva.2003.12.002""",
    "poisson": """\
Székely GJ, Rizzo ML (2004). Mean distance test of Poisson distribution. Statistics and
Probability Letters 67(3), 241-247. https://doi.org/10.1016/j.spl.2004.01.005""",
    "other_laws": """\
Rizzo ML (2009). New goodness-of-fit tests for Pareto distributions. ASTIN Bulletin 39,
691-715.""",
    "k_samples": """\
Székely GJ, Rizzo ML (2004). Testing for equal distributions in high dimension. InterStat,
November.""",
    "disco": """\
Rizzo ML, Székely GJ (2010). DISCO analysis: a nonparametric extension of analysis of
variance. Annals of Applied Statistics 4(2), 1034-1055. https://doi.org/10.1214/09-AOAS245""",
    "hclust": """\
Székely GJ, Rizzo ML (2005). Hierarchical clustering via joint between-within distances:
extending Ward's minimum variance method. Journal of Classification 22(2), 151-183.
https://doi.org/10.1007/s00357-005-0012-9""",
    "kgroups": """\
Li S (2015). k-groups: a generalization of k-means by energy distance. PhD thesis, Bowling
Green State University.""",
    "kernels": """\
Sejdinovic D, Sriperumbudur B, Gretton A, Fukumizu K (2013). Equivalence of distance-based
and RKHS-based statistics in hypothesis testing. Annals of Statistics 41, 2263-2291.""",
    "ranks": """\
Kallenberg WCM, Ledwina T (1999). Data-driven rank tests for independence. Journal of the American
Statistical Association 94, 285-301.

Liu Y, Xie J (2020). Cauchy combination test: a powerful test with analytic p-value calculation
under arbitrary dependency structures. Journal of the American Statistical Association 115, 393-402.

Dey R, Schmidt EM, Abecasis GR, Lee S (2017). A fast and accurate algorithm to test for binary
phenotypes and its application to PheWAS. American Journal of Human Genetics 101, 37-49.""",
    "adaptive": """\
Besag and Clifford (1991), for the sequential Monte Carlo p-value.""",
    "ball": """\
Zhu J, Pan W, Zheng W, Wang X (2021). Ball: an R package for detecting distribution
difference and association in metric spaces. Journal of Statistical Software 97(6), 1-31.
https://doi.org/10.18637/jss.v097.i06""",
    "divergence": """\
Pan W, Tian Y, Wang X, Zhang H (2018). Ball divergence: nonparametric two sample test.
Annals of Statistics 46(3), 1109-1137. https://doi.org/10.1214/17-AOS1579""",
    "covariance": """\
Pan W, Wang X, Zhang H, Zhu H, Zhu J (2019). Ball covariance: a generic measure of
dependence in Banach space. Journal of the American Statistical Association.
https://doi.org/10.1080/01621459.2018.1543600""",
    "screening": """\
Pan W, Wang X, Xiao W, Zhu H (2018). A generic sure independence screening procedure.
Journal of the American Statistical Association.
https://doi.org/10.1080/01621459.2018.1462709""",
    "gwas": """\
Hu Y, Tan H, Li C, Zhang H (2021). Identifying genetic risk variants associated with brain
volumetric phenotypes via K-sample Ball Divergence method. Genetic Epidemiology.
https://doi.org/10.1002/gepi.22423""",
    "cp3o": """\
Zhang W, James NA, Matteson DS (2017). Pruning and nonparametric multiple change point detection.
IEEE International Conference on Data Mining Workshops, 288-295.""",
    "lags": """\
Zhou Z (2012). Measuring nonlinear dependence in time series, a distance correlation approach.
Journal of Time Series Analysis 33, 438-457. https://doi.org/10.1111/j.1467-9892.2011.00780.x""",
    "ecp": """\
James NA, Matteson DS (2014). ecp: an R package for nonparametric multiple change point
analysis of multivariate data. Journal of Statistical Software 62(7), 1-25.""",
}
