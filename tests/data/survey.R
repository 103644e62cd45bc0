# Writes survey.json, the values that tests/sample/test_survey.py checks against.
# Needs the survey and jsonlite packages. From this folder: Rscript survey.R
suppressMessages(library(survey))
set.seed(1)
taus <- c(0.1, 0.25, 0.5, 0.75, 0.9)

make <- function(sizes, digits) {
  g <- sample(rep(seq_along(sizes), sizes))
  data.frame(
    x = round(rnorm(length(g), 2 * log(g)), digits),
    g = g,
    w = round(runif(length(g), 1, 10), 3)
  )
}

answers <- function(design, n) {
  q <- svyquantile(~x, design, taus, qrule = "math", df = Inf)$x
  variance <- sapply(q[, 1], function(at) n * SE(svymean(~as.numeric(x <= at), design))^2)
  shares <- sapply(q[, 1], function(at) {
    share <- svymean(~as.numeric(x <= at), design)
    c(as.numeric(share), SE(share))
  })
  list(
    estimate = q[, 1], low = q[, 2], high = q[, 3], variance = variance, share = shares[1, ],
    share_error = shares[2, ], freedom = degf(design)
  )
}

# Slices that cut across the strata, and the share of each at or below the overall median.
slices <- function(design) {
  at <- median(design$variables$x)
  design <- update(design, low = as.numeric(x <= at), slice = seq_along(x) %% 3)
  shares <- svyby(~low, ~slice, design, svymean)
  q <- sapply(taus, function(tau) {
    coef(svyby(~x, ~slice, design, svyquantile, quantiles = tau, qrule = "math"))
  })
  list(at = at, share = coef(shares), share_error = SE(shares), estimate = q)
}

# The mean of a skewed variable, overall and in those slices.
means <- function(design) {
  design <- update(design, y = exp(x / 3), slice = seq_along(x) %% 3)
  overall <- svymean(~y, design)
  by <- svyby(~y, ~slice, design, svymean)
  list(
    limits = as.numeric(confint(overall, df = degf(design))), slice_means = coef(by),
    slice_errors = SE(by)
  )
}

sets <- list(pairs = make(rep(2, 100), 7), uneven = make(5:19, 7), tied = make(rep(4:8, 4), 0))
# For the nested design, three strata in which the groups' numbers recur.
sets <- lapply(sets, function(d) transform(d, h = g %% 3, j = g %/% 3))
nested <- function(d, weights) svydesign(~j, strata = ~h, weights = weights, nest = TRUE, data = d)
results <- lapply(sets, function(d) list(
  data = as.list(d),
  fixed = answers(svydesign(~1, strata = ~g, weights = rep(1, nrow(d)), data = d), nrow(d)),
  fixed_weighted = answers(svydesign(~1, strata = ~g, weights = ~w, data = d), nrow(d)),
  random = answers(svydesign(~g, weights = rep(1, nrow(d)), data = d), nrow(d)),
  random_weighted = answers(svydesign(~g, weights = ~w, data = d), nrow(d)),
  nested = answers(nested(d, rep(1, nrow(d))), nrow(d)),
  nested_weighted = answers(nested(d, ~w), nrow(d)),
  means = list(
    fixed = means(svydesign(~1, strata = ~g, weights = rep(1, nrow(d)), data = d)),
    fixed_weighted = means(svydesign(~1, strata = ~g, weights = ~w, data = d)),
    random = means(svydesign(~g, weights = rep(1, nrow(d)), data = d)),
    random_weighted = means(svydesign(~g, weights = ~w, data = d)),
    nested = means(nested(d, rep(1, nrow(d)))),
    nested_weighted = means(nested(d, ~w))
  ),
  slices = list(
    fixed = slices(svydesign(~1, strata = ~g, weights = rep(1, nrow(d)), data = d)),
    fixed_weighted = slices(svydesign(~1, strata = ~g, weights = ~w, data = d)),
    nested = slices(nested(d, rep(1, nrow(d)))),
    nested_weighted = slices(nested(d, ~w))
  )
))
jsonlite::write_json(
  list(survey = as.character(packageVersion("survey")), tau = taus, sets = results),
  "survey.json", digits = NA
)
