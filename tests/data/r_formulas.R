# Writes r_formulas.json: a frame, and what R's lm makes of each formula on it. Run it in this folder.
library(splines)
set.seed(1)
n <- 80
d <- data.frame(
  y = round(rnorm(n), 3), x = round(runif(n, 1, 9), 2), z = round(rnorm(n), 2), k = sample(c(1, 2, 3, 7), n, TRUE),
  tied = sample(c(1:9, rep(5, 9)), n, TRUE), g = sample(c("a", "b", "c"), n, TRUE), h = sample(c("u", "v"), n, TRUE),
  o = sample(c("low", "mid", "high"), n, TRUE), p = sample(c("low", "mid", "high"), n, TRUE),
  digits = sample(c("1", "2", "10"), n, TRUE), b = runif(n) < 0.5
)
ranked <- d
for (name in c("o", "p")) ranked[[name]] <- ordered(d[[name]], c("low", "mid", "high"))
terms <- c(
  "I(x * k %in% c(1, 2))", "I(x / 2 + k %in% c(1, 7) * z)", "I(-k %in% c(-1, 2))", "I(k^2 %in% c(4, 9) + x)",
  "I(x * k %% 2)", "I(x / k %% 4)", "I(-k %% 3)", "I(x %/% 2 * k)", "I(k * x %/% 2)", "I(k %% 3 %in% c(1))",
  "I(k %% -2^2)", "I(x - k %% 2 - z)", "I((x * k) %% 2)", "I(!k %in% c(1, 2))", "I(!x > 5 & z > 0)",
  "I(x > 5 | z > 0 & k == 1)", "I(-x^2 + z)", "I(2^-z)", "I(1.1^k^0.5)", "I(b == k %in% c(1))", "I(b * x)",
  "ifelse(k %in% c(1, 3), x, -z)", "I('low' < o)", "I(o > 'low')", "I('mid' >= o)", "I(o < p)", "I(o == p)",
  "I(g %in% 'a')", "I(g %in% c('a', 'c', 'none'))", "I(factor(k) == '3')", "I(factor(k) != 3)",
  "I(factor(k) %in% c('1', '7'))", "I(digits == 10)", "I(digits %in% c(1, 2))", "I(b == TRUE)", "I(b == 1)",
  "I(b == 'TRUE')", "I(ordered(k) > '2')", "as.numeric(factor(k))", "as.numeric(o)", "as.numeric(x > 5)",
  "ns(x, df = 4)", "0 + ns(x, df = 4)", "ns(x, 3):g", "0 + ns(x, knots = c(3, 6))", "ns(tied, df = 4)", "ns(x)",
  "0 + ns(x, df = 4, intercept = TRUE)", "ns(x, df = 3, Boundary.knots = c(2, 8))", "bs(x, df = 5)",
  "0 + bs(x, df = 5)", "bs(x, 4, degree = 1)", "0 + bs(x, knots = c(3, 6))", "bs(tied, df = 6)", "bs(x)",
  "0 + poly(x, 3)", "poly(x, 2):g", "0 + poly(x, 2, raw = TRUE)", "0 + scale(x)", "log(x, 2)", "round(x)",
  "cut(x, 3)", "cut(x, c(0, 4, 10))", "x %in% g", "g + x %in% g", "h %in% g", "z + x %in% g:h", "z * x %in% g",
  "x %in% (g + h)", "(x + z) %in% g", "x %in% g + z", "g/x", "g/h/x", "(g + h)/x", "g/(x + z)", "g * x/z", "g/x * z", "g:x", "g:h",
  "x:g + h", "g * h - g", "g * x - g", "(x + z + g)^2", "(x + z + g)^2 - x:z", "z + g:(x + k)", "x - 1", "x - 1 + 1",
  "-1 + g + h", "0 + x:g", "0 + g:h", "x + 0 + 1", "x - 0", "-x + z", "x + z - x", "x * z:k", "x:x", "b:x", "0 + b",
  "x + offset(z)", "x + offset(z) + offset(k)", "x - offset(z)", "relevel(factor(k), '3')", "g:x:h + x", "x + -z"
)
quoted <- function(values) if (is.character(values)) sprintf('"%s"', values) else tolower(as.character(values))
columns <- sprintf('"%s": [%s]', names(d), sapply(d, function(values) paste(quoted(values), collapse = ",")))
fits <- sapply(terms, function(right) {
  fit <- lm(as.formula(paste("y ~", right)), ranked)
  sprintf('"%s": [%d, %.9f]', right, fit$rank, logLik(fit))
})
writeLines(
  c('{"data": {', paste(columns, collapse = ",\n"), '}, "fits": {', paste(fits, collapse = ",\n"), "}}"),
  "r_formulas.json"
)
