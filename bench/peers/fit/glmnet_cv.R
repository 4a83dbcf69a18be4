# Prints cv.glmnet's held-out loss and its standard error, in dsabench's units, for each point of a grid.
# usage: glmnet_cv.R FILE LOSS STRENGTHS L1_RATIO STANDARDIZE FOLDS_FILE
source("bench/peers/fit/common.R")
cv <- suppressWarnings(cv.glmnet(
  samples, labels,
  family = family, lambda = as.numeric(strsplit(args[3], ",")[[1]]) / length(labels), alpha = as.numeric(args[4]),
  standardize = args[5] == "true", foldid = scan(args[6], quiet = TRUE) + 1, thresh = 1e-12, maxit = 1e7, keep = TRUE
))
if (family %in% c("binomial", "multinomial")) { # its own measure holds probabilities within 1e-5 of 0 and 1
  z <- cv$fit.preval
  losses <- if (family == "binomial") {
    log1p(exp(-labels * z))
  } else {
    apply(z, 3, function(z) log(rowSums(exp(z - z[cbind(seq_along(labels), as.integer(labels))]))))
  }
  sizes <- tabulate(cv$foldid)
  cv$cvm <- 2 * colMeans(losses)
  cv$cvsd <- sqrt(colSums(sizes * sweep(2 * rowsum(losses, cv$foldid) / sizes, 2, cv$cvm)^2) / sum(sizes) / (length(sizes) - 1))
}
cat(sprintf("%.12g %.12g\n", cv$cvm / 2, cv$cvsd / 2), sep = "")
