# Times glmnet's lasso path, with an intercept.
# usage: glmnet_path.R FILE LOSS PENALTIES MINIMA, where the last two are lists with commas.
# It answers with the greatest ratio of a point's objective to its minimum.
source("bench/peers/fit/common.R")
penalties <- as.numeric(strsplit(args[3], ",")[[1]])
minima <- as.numeric(strsplit(args[4], ",")[[1]])

serve(function(x, solver, tol) {
  glmnet(x, labels, family = family, lambda = penalties / length(labels), standardize = FALSE, thresh = tol, maxit = 1e7, type.logistic = solver)
}, function(model) {
  if (length(model$lambda) < length(penalties)) {
    return(Inf)
  }
  max(vapply(seq_along(penalties), function(k) objective(model, k, 0, penalties[k]), 0) / minima)
})
