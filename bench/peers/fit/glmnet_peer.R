# Times glmnet for the driver in the folder above. It takes the arguments and the
# lines of sklearn_peer.py. SOLVER is `direct`, or `path` for ten warm starts on
# the way to the penalty, as glmnet's authors advise.
suppressMessages(library(glmnet))
args <- commandArgs(trailingOnly = TRUE)
logistic <- args[2] == "logistic"
ridge <- as.numeric(args[3])
l1 <- as.numeric(args[4])

fields <- strsplit(Filter(nzchar, trimws(readLines(args[1]))), "[ :]+")
fields <- lapply(fields, as.numeric)
labels <- vapply(fields, `[`, 0, 1)
pairs <- matrix(unlist(lapply(fields, `[`, -1)), nrow = 2)
samples <- sparseMatrix(rep(seq_along(fields), (lengths(fields) - 1) / 2), pairs[1, ], x = pairs[2, ])
layouts <- list(sparse = samples)
strength <- (l1 + ridge) / length(labels)
if (logistic) {
  labels <- ifelse(labels == max(labels), 1, -1)
} else if (ridge > 0) {
  strength <- strength * sqrt(mean(labels^2)) # glmnet scales the labels, and with them the ridge
}
glmnet.control(fdev = 0, devmax = 1, pmin = 1e-15) # so that it solves this problem and does not stop early

cat("ready\n")
flush(stdout())
input <- file("stdin", "r")
while (length(line <- readLines(input, 1)) > 0) {
  words <- strsplit(line, " ")[[1]]
  if (is.null(layouts[[words[2]]])) layouts[[words[2]]] <- as.matrix(samples)
  grid <- if (words[1] == "path") strength * 100^seq(1, 0, length.out = 11) else strength
  start <- Sys.time()
  model <- suppressWarnings(glmnet(
    layouts[[words[2]]], labels,
    family = if (logistic) "binomial" else "gaussian", alpha = as.numeric(l1 > 0), lambda = grid,
    standardize = FALSE, intercept = FALSE, thresh = as.numeric(words[3])
  ))
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  x <- model$beta[, ncol(model$beta)]
  z <- as.vector(samples %*% x)
  losses <- if (logistic) pmax(-labels * z, 0) + log1p(exp(-abs(z))) else (z - labels)^2 / 2
  cat(sprintf("%.9g %.17g\n", seconds, ridge * sum(x^2) / 2 + l1 * sum(abs(x)) + sum(losses)))
  flush(stdout())
}
