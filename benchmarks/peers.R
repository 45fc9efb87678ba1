# Prints the seconds for one warm-started refit (or, for "adjacent" and mixed models, one fit) in R.
arguments <- commandArgs(trailingOnly = TRUE)
task <- arguments[1]
formula <- as.formula(arguments[2])
data <- read.csv(arguments[3], check.names = FALSE)
x <- model.matrix(formula, data)
y <- data[[all.vars(formula)[1]]]
n <- length(y)
set.seed(1)

each <- function(count, draw, refit) {
  responses <- replicate(count, draw(), simplify = FALSE)
  system.time(suppressWarnings(lapply(responses, refit)))[["elapsed"]] / count
}

mixed <- function(family) {
  grouped <- update(formula, y ~ . + (1 | site))
  fit <- glmmTMB::glmmTMB(grouped, cbind(data, y = y), family)
  each(10, function() simulate(fit)[[1]], function(y) glmmTMB::glmmTMB(grouped, cbind(data, y = y), family))
}

cat(switch(task,
  mixed_poisson = mixed(poisson()),
  mixed_negbin = mixed(glmmTMB::nbinom2()),
  poisson = {
    fit <- glm.fit(x, y, family = poisson())
    each(100, function() rpois(n, fit$fitted.values),
         function(y) glm.fit(x, y, family = poisson(), start = fit$coefficients))
  },
  negbin = {
    fit <- MASS::glm.nb(y ~ x - 1)
    each(20, function() rnbinom(n, size = fit$theta, mu = fitted(fit)),
         function(y) MASS::glm.nb(y ~ x - 1, start = coef(fit), init.theta = fit$theta))
  },
  zip = {
    fit <- pscl::zeroinfl(y ~ x - 1 | 1)
    each(20, function() rpois(n, predict(fit, type = "count")) * (runif(n) > predict(fit, type = "zero")),
         function(y) pscl::zeroinfl(y ~ x - 1 | 1, start = fit$coefficients))
  },
  adjacent = {
    loadNamespace("VGAM")
    each(3, function() ordered(y), function(y) VGAM::vglm(y ~ x[, -1], VGAM::acat(parallel = TRUE, reverse = TRUE)))
  }
))
