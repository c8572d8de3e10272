# The power of four tests at the 10% level, as the tails grow heavier. power_study.py is its twin.
library(energy)
library(MASS)

n <- 30
runs <- 50
Sigma <- 0.6^abs(outer(1:3, 1:3, "-"))

# Multivariate t: normal rows, each divided by a chi.
heavy <- function(df) mvrnorm(n, rep(0, 3), Sigma) / sqrt(rchisq(n, df) / df)

one_run <- function(df) {
  x <- heavy(df)
  shift <- sample(c(0, 1.5, 4), n, replace = TRUE, prob = c(0.6, 0.2, 0.2))
  mixture <- heavy(df) + shift
  y <- abs(x[, 1]) + rt(n, df)
  c(eqdist.etest(rbind(x, mixture), c(n, n), R = 99)$p.value,
    disco(mixture, factor(rbinom(n, 1, ifelse(shift > 0, 0.8, 0.3))), R = 19)$p.value,
    dcov.test(x, y, R = 99)$p.value,
    mvnorm.test(x, R = 10)$p.value)
}

set.seed(2024)
cat(sprintf("%4s%8s%8s%8s%8s\n", "df", "eqdist", "disco", "dcov", "mvnorm"))
for (df in c(100, 10, 5, 2, 1)) {
  power <- rowMeans(replicate(runs, one_run(df)) <= 0.1)
  cat(sprintf("%4d", df), sprintf("%8.2f", power), "\n", sep = "")
}
