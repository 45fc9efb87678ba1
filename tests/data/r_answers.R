# Writes r_answers.json: contrasts, term tests, series, strata and clustered errors by R. Run it in this folder.
suppressMessages({library(glmmTMB); library(emmeans); library(car); library(survival); library(sandwich); library(MASS)})
d <- read.csv("clinics.csv", stringsAsFactors = TRUE)
s <- read.csv("series.csv")
tight <- list(epsilon = 1e-13, maxit = 100)
none <- setNames(list(), character())
model <- function(formula, family, options = none) list(formula = formula, family = family, options = options)

# emmeans, with every row of the data given each level in turn.
by_emmeans <- function(ours, fit, measure, pairs = "reference") {
  means <- emmeans(fit, "arm", counterfactuals = "arm")
  if (measure != "difference") means <- regrid(means, if (measure == "ratio") "log" else "logit")
  found <- contrast(means, if (pairs == "all") "revpairwise" else "trt.vs.ctrl", adjust = "mvt")
  table <- as.data.frame(summary(found, infer = TRUE, type = "link"))
  shown <- if (measure == "difference") identity else exp
  c(ours, list(measure = measure, pairs = pairs, estimate = shown(table[[2]]), lower = shown(table[[5]]),
               upper = shown(table[[6]]), p_value = table$p.value))
}
counts <- glm(count ~ x * arm + sex, poisson, d, control = tight)
answers <- glm(yes ~ x * arm + sex, binomial, d, control = tight)
set.seed(1)
emm <- list(
  by_emmeans(model("count ~ x * arm + sex", "poisson"), counts, "ratio"),
  by_emmeans(model("count ~ x * arm + sex", "poisson"), counts, "difference", "all"),
  by_emmeans(model("yes ~ x * arm + sex", "binomial"), answers, "ratio", "all"),
  by_emmeans(model("yes ~ x * arm + sex", "binomial"), answers, "odds ratio"),
  by_emmeans(model("size ~ x * arm + sex", "gaussian"), lm(size ~ x * arm + sex, d), "difference"))

# The delta method written out, for x from -0.5 to 0.5. `average` takes the parameters and a value of x.
by_hand <- function(ours, parameters, covariance, average, measure) {
  scale <- if (measure == "ratio") log else identity
  f <- function(p) scale(average(p, 0.5)) - scale(average(p, -0.5))
  slope <- numDeriv::grad(f, parameters)
  c(ours, list(measure = measure, scaled = f(parameters), error = sqrt(drop(slope %*% covariance %*% slope))))
}
design <- function(formula, value) model.matrix(formula, transform(d, x = value))
zinb <- glmmTMB(sparse ~ x + arm, d, nbinom2, ziformula = ~x)
hurdle <- glmmTMB(sparse ~ x + arm, d, truncated_poisson, ziformula = ~x)
mixed <- glmmTMB(yes ~ x + arm + (1 | site), d, binomial)
ratings <- polr(factor(rating) ~ x + arm, d, Hess = TRUE, control = list(reltol = 1e-14))
delta <- list(
  by_hand(model("sparse ~ x + arm", "zinb", list(zero = "~ x")), zinb$fit$par, vcov(zinb, full = TRUE), function(p, v)
    mean(exp(design(~x + arm, v) %*% p[1:4]) * plogis(-design(~x, v) %*% p[5:6])), "ratio"),
  by_hand(model("sparse ~ x + arm", "hurdle_poisson", list(zero = "~ x")), hurdle$fit$par, vcov(hurdle, full = TRUE),
          function(p, v) {
            m <- exp(design(~x + arm, v) %*% p[1:4])
            mean(m / (1 - exp(-m)) * plogis(-design(~x, v) %*% p[5:6]))
          }, "ratio"),
  by_hand(model("yes ~ x + arm + (1 | site)", "binomial"), mixed$fit$par, vcov(mixed, full = TRUE), function(p, v)
    mean(sapply(design(~x + arm, v) %*% p[1:4], function(eta)
      integrate(function(u) plogis(eta + exp(p[5]) * u) * dnorm(u), -Inf, Inf, rel.tol = 1e-11)$value)), "ratio"),
  by_hand(model("rating ~ x + arm", "cumulative"), c(coef(ratings), ratings$zeta), vcov(ratings), function(p, v)
    1 + mean(rowSums(plogis(outer(drop(design(~x + arm, v)[, -1] %*% p[1:3]), p[-(1:3)], "-")))), "difference"))

by_car <- function(ours, table, statistic, df = "Df") {
  table <- table[rownames(table) != "Residuals", ]
  c(ours, list(term = rownames(table), statistic = table[[statistic]], df = table[[df]], p_value = table[[ncol(table)]]))
}
tests <- list(
  by_car(model("count ~ x * arm + sex", "poisson"), Anova(counts), "LR Chisq"),
  by_car(model("yes ~ x * arm + sex", "binomial"), Anova(answers), "LR Chisq"),
  by_car(model("size ~ x * arm + sex", "gaussian"), Anova(lm(size ~ x * arm + sex, d)), "F value"),
  by_car(model("rating ~ x * arm", "cumulative"), Anova(polr(factor(rating) ~ x * arm, d)), "LR Chisq"),
  by_car(model("count ~ x * arm + sex", "poisson", list(errors = "robust")),
         Anova(counts, test.statistic = "Wald", vcov. = vcovHC(counts, "HC0")), "Chisq"))

s$step <- factor(s$t)
s$moment <- numFactor(s$when)
s$all <- factor(1)
series <- function(ours, formula, family, rows = "") {
  fit <- glmmTMB(formula, if (rows == "") s else subset(s, eval(parse(text = rows))), family)
  c(ours, list(rows = rows, loglik = as.numeric(logLik(fit)), slope = fixef(fit)$cond[["x"]],
               error = sqrt(vcov(fit)$cond["x", "x"])))
}
latent <- list(
  series(model("count ~ x + ar1(t)", "poisson"), count ~ x + ar1(step + 0 | all), poisson, "g == 's0'"),
  series(model("count ~ x + ar1(t)", "poisson"), count ~ x + ar1(step + 0 | all), poisson),
  series(model("count ~ x + ar1(t | g)", "poisson"), count ~ x + ou(numFactor(t) + 0 | g), poisson, "t %% 7 != 3"),
  series(model("count ~ x + ar1(t | g) + (1 | g)", "poisson"), count ~ x + ar1(step + 0 | g) + (1 | g), poisson),
  series(model("wide ~ x + ar1(t | g)", "negbin"), wide ~ x + ar1(step + 0 | g), nbinom2),
  series(model("cbind(wins, 12 - wins) ~ x + ar1(t | g)", "binomial"), cbind(wins, 12 - wins) ~ x + ar1(step + 0 | g), binomial),
  series(model("size ~ x + ar1(t | g)", "gaussian"), size ~ x + ar1(step + 0 | g), gaussian),
  series(model("uneven ~ x + ar1(when | g)", "poisson"), uneven ~ x + ou(moment + 0 | g), poisson, "t <= 25"))

matched <- clogit(yes ~ x + arm + strata(site), d, method = "exact")
fixed <- glm(count ~ x + arm + factor(site) + offset(log(t)), poisson, d, control = tight)
summarised <- function(fit, covariance) list(
  loglik = as.numeric(logLik(fit)), estimate = unname(coef(fit)[c("x", "armb", "armc")]),
  error = unname(sqrt(diag(covariance))[c("x", "armb", "armc")]))
plain <- glm(count ~ x + arm, poisson, d, control = tight)
without <- sapply(unique(d$site), function(each) coef(update(plain, data = subset(d, site != each))) - coef(plain))
jsonlite::write_json(list(
  emmeans = emm, delta = delta, tests = tests, series = latent,
  clogit = summarised(matched, vcov(matched)), fixed = summarised(fixed, vcov(fixed)),
  two_way = summarised(plain, vcovCL(plain, ~site + visit, "HC0", fix = TRUE)),
  jackknife = summarised(plain, tcrossprod(without) * (1 - 1 / ncol(without)))
), "r_answers.json", auto_unbox = TRUE, digits = 9, pretty = TRUE)
