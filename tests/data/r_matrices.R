# Writes r_matrices.json.gz: a frame with gaps, and R's model matrix for each of 500 generated formulas.
# Run it in this folder.
library(splines)
set.seed(1)
n <- 48
d <- data.frame(
  y = round(rnorm(n), 2), x = round(runif(n, 1, 9), 1), z = round(rnorm(n), 1), k = sample(c(1, 2, 4, 7), n, TRUE),
  f = sample(c("a", "b", "c"), n, TRUE), h = sample(c("u", "v"), n, TRUE), b = runif(n) < 0.5,
  gap = replace(round(runif(n, 0, 5), 1), sample(n, 9), NA), flag = replace(runif(n) < 0.5, sample(n, 7), NA),
  word = replace(sample(c("p", "q", "r"), n, TRUE), sample(n, 6), NA)
)
pick <- function(...) sample(c(...), 1)
number <- function(depth) if (!depth) pick("x", "z", "k", "gap", "gap") else switch(sample(7, 1),
  sprintf("%s %s %s", number(depth - 1), pick("+", "-", "*"), number(depth - 1)),
  sprintf("%s(%s)", pick("abs", "floor", "sin", "sign"), number(depth - 1)),
  sprintf("%s(%s, %s)", pick("pmin", "pmax"), number(depth - 1), pick("2", number(0))),
  sprintf("-%s^2 %s", number(0), pick("", "%% 3", "%/% 2", "/ x")),
  sprintf("(%s) * %s", condition(depth - 1), number(0)),
  sprintf("ifelse(%s, %s, %s)", condition(depth - 1), number(depth - 1), pick("0", number(0))),
  sprintf("ifelse(%s, %s, gap)", condition(depth - 1), number(0)))
condition <- function(depth) if (!depth) pick(
  "b", "flag", "gap > 2", "z <= 0", "f == 'a'", "word != 'q'", "word %in% c('p', 'r')", "k %in% c(1, 4)", "is.na(gap)",
  "is.na(word)", "gap %in% c(1.5, 2.2)", "sqrt(z) > 0.5"
) else switch(sample(4, 1),
  sprintf("%s & %s", condition(depth - 1), condition(depth - 1)),
  sprintf("%s | %s", condition(depth - 1), condition(depth - 1)),
  sprintf("!%s", condition(depth - 1)),
  sprintf("%s > %s", number(depth - 1), pick("1", "z")))
variable <- function() switch(sample(8, 1), pick("x", "z", "gap"), pick("x", "z", "k"), pick("f", "h", "b"),
  pick("f", "h", "word", "flag"), sprintf("I(%s)", number(sample(2, 1))), sprintf("I(%s)", condition(sample(2, 1))),
  pick("factor(k)", "log(x)", "poly(x, 2)", "scale(z)", "ns(x, 2)", "bs(x, 3)", "cut(x, 3)", "cut(x, c(0, 4, 10))"),
  pick("as.numeric(cut(k, c(0, 1, 2, 3, 5, 9)))", "as.numeric(factor(f, levels = c('c', 'none', 'a', 'b')))",
       "as.numeric(relevel(factor(f), 'c'))", "relevel(factor(k), '4')", "as.numeric(factor(cut(k, c(0, 1, 2, 3, 9))))"))
terms <- function(depth) if (!depth) variable() else switch(sample(9, 1),
  sprintf("%s + %s", terms(depth - 1), terms(depth - 1)),
  sprintf("%s + %s", terms(depth - 1), terms(depth - 1)),
  sprintf("%s %s %s", terms(depth - 1), pick(":", "*", "/", "%in%"), variable()),
  sprintf("(%s) %s %s", terms(depth - 1), pick(":", "*", "/", "%in%"), variable()),
  sprintf("%s %s (%s)", variable(), pick(":", "*", "/"), terms(depth - 1)),
  sprintf("(%s + %s)^2", terms(depth - 1), variable()),
  sprintf("%s - %s", terms(depth - 1), pick("x", "f", "1", "0", "(x - 1)", "x:f")),
  sprintf("%s + %s", pick("0", "1", "-1"), terms(depth - 1)),
  sprintf("%s + %s", terms(depth - 1), pick("offset(z)", "offset(ifelse(b, gap, 1))", "x:z + x:f")))
cases <- list()
while (length(cases) < 500) {
  right <- terms(sample(0:2, 1, prob = c(2, 3, 5)))
  cases[[right]] <- tryCatch({
    frame <- suppressWarnings(model.frame(as.formula(paste("y ~", right)), d, drop.unused.levels = TRUE))
    matrix <- model.matrix(attr(frame, "terms"), frame)
    stopifnot(ncol(matrix) %in% 1:16, nrow(matrix) > 24)
    list(rows = as.integer(rownames(frame)) - 1, columns = unname(t(signif(matrix[, , drop = FALSE], 9))),
         offset = as.numeric(model.offset(frame)))
  }, error = function(e) NULL)
}
file <- gzfile("r_matrices.json.gz", "w", compression = 9)
writeLines(jsonlite::toJSON(list(data = d, cases = cases), dataframe = "columns", digits = NA, na = "null"), file)
close(file)
