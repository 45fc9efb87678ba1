# Writes r_amounts.json: glmmTMB's fits to the simulated amounts.csv. Run it in this folder.
suppressMessages(library(glmmTMB))
d <- read.csv("amounts.csv")
none <- setNames(list(), character())
tmb <- function(formula, family, r_family, options = none, r_formula = formula, ...) {
  fit <- glmmTMB(as.formula(r_formula), d, r_family, ...)
  list(formula = formula, family = family, options = options, loglik = as.numeric(logLik(fit)),
       n_params = attr(logLik(fit), "df"), mean = as.list(fixef(fit)$cond),
       std_error = as.list(sqrt(diag(vcov(fit)$cond))), dispersion = as.list(fixef(fit)$disp),
       others = as.list(unname(fit$fit$par[names(fit$fit$par) %in% c("psi", "thetaf")])))
}
log_gamma <- Gamma("log")
jsonlite::write_json(list(
  tmb("cost ~ x", "gamma", log_gamma),
  tmb("cost ~ x + (1 | g)", "gamma", log_gamma, list(dispersion = "~ z", exposure = "t"),
      "cost ~ x + offset(log(t)) + (1 | g)", dispformula = ~z),
  tmb("cost ~ z", "gamma", Gamma("inverse"), list(link = "inverse"), start = list(beta = c(0.03, 0))),
  tmb("loss ~ x", "tweedie", tweedie),
  tmb("loss ~ x", "tweedie", tweedie, list(dispersion = "~ z", exposure = "t"), "loss ~ x + offset(log(t))", dispformula = ~z),
  tmb("loss ~ x + (1 | g)", "tweedie", tweedie, list(exposure = "t"), "loss ~ x + offset(log(t)) + (1 | g)"),
  tmb("share ~ x", "beta", beta_family, list(dispersion = "~ z"), dispformula = ~z),
  tmb("share ~ x", "beta", beta_family("cloglog"), list(link = "cloglog")),
  tmb("share ~ x + (1 | g)", "beta", beta_family),
  tmb("cover ~ x", "ordbeta", ordbeta, start = list(psi = c(-1, 1))),
  tmb("cover ~ x + (1 | g)", "ordbeta", ordbeta, list(dispersion = "~ z"), dispformula = ~z, start = list(psi = c(-1, 1)))
), "r_amounts.json", auto_unbox = TRUE, digits = 8, pretty = TRUE)
