# Writes r_clinics.json: R's mixed fits and robust errors on the simulated clinics.csv. Run it in this folder.
suppressMessages({library(glmmTMB); library(lme4); library(ordinal); library(sandwich)})
d <- read.csv("clinics.csv")
none <- setNames(list(), character())

fitted_by <- function(by, formula, family, options, fit, mean, errors, sds) list(
  by = by, data = "clinics", formula = formula, family = family, options = options,
  loglik = as.numeric(logLik(fit)), n_params = attr(logLik(fit), "df"),
  mean = as.list(mean), std_error = as.list(errors), group_sd = sds)
deviations <- function(blocks) lapply(blocks, function(block) unname(attr(block, "stddev")))
tmb <- function(formula, family, r_family, options = none, r_formula = formula, ...) {
  fit <- glmmTMB(as.formula(r_formula), d, r_family, ...)
  fitted_by("glmmTMB", formula, family, options, fit, fixef(fit)$cond, sqrt(diag(vcov(fit)$cond)),
            deviations(VarCorr(fit)$cond))
}
quadrature <- glmer(yes ~ x + arm + (1 | site), d, binomial, nAGQ = 15)
ratings <- clmm(factor(rating) ~ x + arm + (1 | site), data = d, Hess = TRUE)
mixed <- list(
  tmb("count ~ x + arm + (1 | site)", "poisson", poisson, list(exposure = "t"), "count ~ x + arm + offset(log(t)) + (1 | site)"),
  tmb("count ~ x + arm + (x | site)", "negbin", nbinom2),
  tmb("count ~ x + (1 | site) + (1 | visit)", "negbin1", nbinom1),
  tmb("sparse ~ x + (1 | region/site)", "zip", poisson, ziformula = ~1),
  tmb("sparse ~ x + (1 | site)", "zinb", nbinom2, list(zero = "~ x"), ziformula = ~x),
  tmb("sparse ~ x + (1 | site)", "hurdle_negbin", truncated_nbinom2, ziformula = ~1),
  tmb("yes ~ x + arm + (1 | site)", "binomial", binomial),
  tmb("cbind(wins, games - wins) ~ x + (1 | site)", "betabinomial", betabinomial),
  tmb("size ~ x + arm + (1 | site) + (1 | visit)", "gaussian", gaussian),
  fitted_by("glmer, nAGQ = 15", "yes ~ x + arm + (1 | site)", "binomial", list(quadrature = 15), quadrature,
            fixef(quadrature), sqrt(diag(as.matrix(vcov(quadrature)))), deviations(VarCorr(quadrature))),
  fitted_by("clmm", "rating ~ x + arm + (1 | site)", "cumulative", none, ratings, ratings$beta,
            sqrt(diag(vcov(ratings)))[names(ratings$beta)], list(site = as.numeric(ratings$ST$site)))
)

# Frequency weights are copies of a row, which share its cluster and its time.
sandwiches <- function(formula, family, weights = FALSE) {
  rows <- if (weights) rep(seq_len(nrow(d)), d$w) else seq_len(nrow(d))
  fit <- glm(as.formula(formula), family, d[rows, ], control = list(epsilon = 1e-12))
  errors <- function(covariance) as.list(sqrt(diag(covariance)))
  list(formula = formula, family = family, weights = if (weights) "w" else NA, errors = list(
    robust = errors(vcovHC(fit, "HC0")),
    `cluster(site)` = errors(vcovCL(fit, d$site[rows], "HC0")),
    `hac(order, lags=3)` = errors(vcovPL(fit, order.by = rows, cluster = rep(1, length(rows)), lag = 3, adjust = FALSE))))
}
robust <- list(
  sandwiches("count ~ x + arm + offset(log(t))", "poisson"), sandwiches("count ~ x + arm", "poisson", TRUE),
  sandwiches("yes ~ x + arm", "binomial", TRUE), sandwiches("size ~ x * sex", "gaussian"))

jsonlite::write_json(list(mixed = mixed, robust = robust), "r_clinics.json", auto_unbox = TRUE, digits = 8, pretty = TRUE)
