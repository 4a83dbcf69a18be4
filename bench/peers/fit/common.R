# What the glmnet peers share. Their first two arguments are a LIBSVM file and a loss.
suppressMessages(library(glmnet))
glmnet.control(fdev = 0, devmax = 1, pmin = 1e-15) # so that it solves the problem as given, and does not stop early
args <- commandArgs(trailingOnly = TRUE)
family <- switch(args[2], logistic = "binomial", squared = "gaussian", args[2])

fields <- strsplit(Filter(nzchar, trimws(readLines(args[1], warn = FALSE))), "[ :]+")
fields <- lapply(fields, as.numeric)
labels <- vapply(fields, `[`, 0, 1)
pairs <- matrix(unlist(lapply(fields, `[`, -1)), nrow = 2)
samples <- sparseMatrix(rep(seq_along(fields), (lengths(fields) - 1) / 2), pairs[1, ], x = pairs[2, ])
labels <- switch(family, binomial = ifelse(labels == max(labels), 1, -1), multinomial = factor(labels), labels)

# objective is dsabench's, at point k of a model.
objective <- function(model, k, ridge, l1) {
  x <- if (family == "multinomial") sapply(model$beta, function(beta) beta[, k]) else cbind(model$beta[, k])
  z <- sweep(as.matrix(samples %*% x), 2, rbind(model$a0)[, k], "+")
  losses <- switch(family,
    binomial = pmax(-labels * z, 0) + log1p(exp(-abs(z))),
    gaussian = (z - labels)^2 / 2,
    poisson = exp(z) - labels * z - labels + labels * log(labels + (labels == 0)),
    multinomial = log(rowSums(exp(z - z[cbind(seq_along(labels), as.integer(labels))])))
  )
  ridge * sum(x^2) / 2 + l1 * sum(abs(x)) + sum(losses)
}

# serve answers each line `SOLVER LAYOUT TOL` with the seconds that fit took, and what judge makes of its model.
# A multinomial fit that runs out of iterations ends in an error, and has no model.
serve <- function(fit, judge) {
  layouts <- list(sparse = samples)
  cat("ready\n")
  flush(stdout())
  input <- file("stdin", "r")
  while (length(line <- readLines(input, 1)) > 0) {
    words <- strsplit(line, " ")[[1]]
    if (is.null(layouts[[words[2]]])) layouts[[words[2]]] <- as.matrix(samples)
    start <- Sys.time()
    model <- tryCatch(suppressWarnings(fit(layouts[[words[2]]], words[1], as.numeric(words[3]))), error = function(e) NULL)
    seconds <- as.numeric(Sys.time() - start, units = "secs")
    cat(sprintf("%.9g %.17g\n", seconds, if (is.null(model)) Inf else judge(model)))
    flush(stdout())
  }
}
