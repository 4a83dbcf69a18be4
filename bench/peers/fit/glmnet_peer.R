# Times glmnet for the driver in the folder above. It takes the arguments and the
# lines of sklearn_peer.py. SOLVER is `direct`, or `path` for ten warm starts on
# the way to the penalty, as glmnet's authors advise.
source("bench/peers/fit/common.R")
ridge <- as.numeric(args[3])
l1 <- as.numeric(args[4])
strength <- (l1 + ridge) / length(labels)
if (family == "gaussian" && ridge > 0) {
  strength <- strength * sqrt(mean(labels^2)) # glmnet scales the labels, and with them the ridge
}

serve(function(x, solver, tol) {
  glmnet(
    x, labels,
    family = family, alpha = as.numeric(l1 > 0), lambda = if (solver == "path") strength * 100^seq(1, 0, length.out = 11) else strength,
    standardize = FALSE, intercept = args[5] == "true", thresh = tol
  )
}, function(model) objective(model, length(model$lambda), ridge, l1))
