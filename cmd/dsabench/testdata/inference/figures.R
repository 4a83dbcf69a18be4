# Writes study.csv and gaps.csv, which are made up, and figures.tsv. Run it in this folder, with DSA_DATA set as for the tests.
suppressMessages({
  library(nnet)
  library(sandwich)
})
invisible(Sys.setlocale("LC_COLLATE", "C"))

set.seed(32)
n <- 480
clinic <- sample(60, n, replace = TRUE)
study <- data.frame(
  clinic = sprintf("c%02d", clinic), arm = sample(c("placebo", "low", "high"), n, replace = TRUE),
  stage = sample(c(2, 10, 11), n, replace = TRUE), smoker = runif(n) < 0.3, born = sample(1950:1990, n, replace = TRUE),
  before = round(rnorm(n, 120, 15)), after = round(rnorm(n, 115, 15)), years = round(runif(n, 0.2, 4), 2),
  weight = sample(c(0, 0.5, 1, 1, 2, 3.25), n, replace = TRUE)
)
study$change <- study$after - study$before
score <- with(study, 0.5 * (arm == "placebo") + 0.4 * smoker + 0.02 * change - 0.01 * (born - 1970)) + rnorm(60, sd = 0.5)[clinic]
study$relapse <- ifelse(runif(n) < plogis(score), "yes", "no")
study$visits <- rpois(n, study$years * exp(score))
study$pain <- round(5 + score + rnorm(n), 2)
study$course <- c("worse", "better", "same")[max.col(cbind(score, -score, 0) - log(rexp(3 * n)))]
write.csv(study, "study.csv", row.names = FALSE, quote = FALSE)

# Cells go missing more often in the sicker patients, and one level is only in rows that lack a cell.
gaps <- study
for (column in c("arm", "smoker", "born", "years", "weight", "clinic")) gaps[runif(n) < 0.1 * plogis(score), column] <- NA
gaps$arm[which(is.na(gaps$born))[1:3]] <- "absent"
write.csv(gaps, "gaps.csv", row.names = FALSE, quote = FALSE)

# sandwich has no methods for multinom.
estfun.multinom <- function(x, ...) {
  residuals <- (class.ind(x$classes) - fitted(x))[, -1] * c(x$weights)
  do.call(cbind, lapply(seq_len(ncol(residuals)), function(k) residuals[, k] * x$design))
}
bread.multinom <- function(x, ...) solve(x$Hessian) * nrow(x$design)

fit_classes <- function(formula, data, weights) {
  design <- model.matrix(formula, data)
  design <- design[, sort(with(qr(design), pivot[seq_len(rank)]))]
  classes <- factor(data[[all.vars(formula)[1]]])
  # BFGS gets to eight digits only on orthonormal columns. The Hessian is then taken at that point, in the file's own.
  whitening <- solve(qr.R(qr(design))) * sqrt(nrow(design))
  best <- multinom(classes ~ 0 + I(design %*% whitening), weights = weights, reltol = 0, abstol = 0, maxit = 5000, trace = FALSE)
  start <- rbind(0, cbind(0, coef(best) %*% t(whitening)))
  model <- multinom(classes ~ 0 + design, weights = weights, Wts = c(t(start)), maxit = 0, Hess = TRUE, trace = FALSE)
  model[c("design", "classes")] <- list(design, classes)
  model
}

read_samples <- function(file) {
  path <- if (file.exists(file)) file else file.path(Sys.getenv("DSA_DATA"), file)
  if (grepl("csv$", file)) {
    return(read.csv(path, na.strings = c("NA", " ")))
  }
  fields <- lapply(strsplit(trimws(readLines(path, warn = FALSE)), "[ :]+"), as.numeric)
  width <- max(sapply(fields, function(f) f[length(f) - 1]))
  values <- t(sapply(fields, function(f) replace(numeric(width), f[seq(2, length(f), 2)], f[seq(3, length(f), 2)])))
  data.frame(label = sapply(fields, `[`, 1), setNames(data.frame(values), paste0("feature.", seq_len(width))))
}

# our_names turns R's into dsabench's.
our_names <- function(names, data) {
  names <- sub("^feature.", "feature ", sub("(Intercept)", "(intercept)", names, fixed = TRUE))
  for (column in names(data)) {
    if (is.logical(data[[column]])) names[names == paste0(column, "TRUE")] <- column
    if (is.character(data[[column]]) || is.factor(data[[column]])) {
      for (level in unique(data[[column]])) names[names == paste0(column, level)] <- paste0(column, "=", level)
    }
  }
  names
}

out <- file("figures.tsv", "w")
cat("# By", R.version.string, "with nnet", format(packageVersion("nnet")), "and sandwich", format(packageVersion("sandwich")), "\n", file = out)
cat("# A line of train's arguments, then: rows used, rows left out, log-likelihood, and the first two estimates' covariance of each kind\n", file = out)
cat("# and then: class, feature, estimate, and of each kind the standard error, p and lower end\n", file = out)

figures <- function(file, loss, label, ignore = NULL, categorical = NULL, exposure = NULL, weight = NULL, groups = NULL, intercept = TRUE,
                    references = NULL) {
  data <- read_samples(file)
  all_rows <- nrow(data)
  data <- na.omit(data[setdiff(names(data), ignore)])
  data[categorical] <- lapply(data[categorical], factor)
  if (loss == "logistic") data[[label]] <- factor(data[[label]])
  for (column in names(references)) data[[column]] <- relevel(factor(data[[column]]), references[[column]])
  formula <- reformulate(setdiff(names(data), c(label, exposure, weight, groups)), label, intercept)
  if (!is.null(weight)) data <- data[data[[weight]] > 0, ] # sandwich miscounts the others
  prior <- if (is.null(weight)) rep(1, nrow(data)) else data[[weight]]
  logs <- if (is.null(exposure)) numeric(nrow(data)) else log(data[[exposure]])
  # glm's errors are those of its last iterate but one, and its test for aliasing tightens with its tolerance.
  refit <- function(family) {
    model <- NULL
    for (round in 1:3) {
      start <- if (round > 1) replace(coef(model), is.na(coef(model)), 0)
      model <- suppressWarnings(do.call(glm, list(formula, family, data, prior, offset = logs, start = start)))
    }
    model
  }
  model <- switch(loss,
    squared = do.call(lm, list(formula, data, weights = prior)),
    logistic = refit(binomial),
    poisson = refit(poisson),
    multinomial = fit_classes(formula, data, prior)
  )
  cluster <- if (is.null(groups)) seq_len(nrow(data)) else data[[groups]]
  robust <- if (is.null(groups)) sandwich(model) else vcovCL(model, cluster = cluster, type = "HC0")
  if (loss == "multinomial") {
    estimate <- c(t(coef(model)))
    error <- sqrt(diag(solve(model$Hessian)))
    rows <- data.frame(rep(model$lev[-1], each = ncol(model$design)), our_names(colnames(model$design), data), estimate, error)
    rows <- cbind(rows, 2 * pnorm(-abs(estimate / error)), estimate + qnorm(0.025) * error)
  } else {
    table <- coef(summary(model))
    ends <- if (loss == "squared") confint(model) else confint.default(model)
    rows <- data.frame("", our_names(rownames(table), data), table[, c(1, 2, 4)], ends[rownames(table), 1])
  }
  freedom <- if (!is.null(groups)) length(unique(cluster)) - 1 else if (loss == "squared") df.residual(model) else Inf
  error <- sqrt(diag(robust))
  rows <- cbind(rows, error, 2 * pt(-abs(rows[[3]] / error), freedom), rows[[3]] + qt(0.025, freedom) * error)
  # binomial rounds weights that are not whole in its likelihood, but not in its deviance.
  likelihood <- if (loss == "logistic") -deviance(model) / 2 else logLik(model)
  covariance <- if (loss == "multinomial") solve(model$Hessian) else vcov(model)
  rows[-(1:2)] <- lapply(rows[-(1:2)], sprintf, fmt = "%.9g")
  flags <- list(loss = loss, label = if (grepl("csv$", file)) label, ignore = ignore, categorical = categorical, exposure = exposure, weight = weight, groups = groups)
  if (length(references)) flags[["reference-level"]] <- paste0(names(references), "=", references)
  flags <- sapply(Filter(length, flags), paste, collapse = ",")
  cat("\n", paste(c(file, paste0("--", names(flags), "=", flags), if (!intercept) "--no-intercept"), collapse = " "), "\n", sep = "", file = out)
  cat(sprintf("%.9g", c(nrow(data), all_rows - nrow(data), likelihood, covariance[1, 2], robust[1, 2])), "\n", file = out)
  write.table(rows, out, quote = FALSE, sep = "\t", row.names = FALSE, col.names = FALSE)
}

outcomes <- c(logistic = "relapse", poisson = "visits", squared = "pain", multinomial = "course")
for (loss in names(outcomes)) {
  others <- setdiff(outcomes, outcomes[loss])
  exposure <- if (loss == "poisson") "years"
  figures("study.csv", loss, outcomes[[loss]], c(others, "clinic", "weight"), "stage", exposure)
  figures("study.csv", loss, outcomes[[loss]], others, "stage", exposure, "weight", "clinic")
  figures("study.csv", loss, outcomes[[loss]], c(others, "clinic"), "stage", exposure, "weight", intercept = FALSE)
  first <- c(logistic = "yes", multinomial = "same")[loss]
  references <- c(list(arm = "placebo"), if (!is.na(first)) setNames(list(unname(first)), outcomes[[loss]]))
  figures("gaps.csv", loss, outcomes[[loss]], c(others, "clinic", "weight"), "stage", exposure, references = references)
  figures("gaps.csv", loss, outcomes[[loss]], others, "stage", exposure, "weight", "clinic")
}
figures("../cases/incomplete.csv", "squared", "y")
figures("../cases/claims.csv", "poisson", "claims", exposure = "years")
figures("german.numer", "logistic", "label")
figures("housing_scale", "squared", "label")
figures("abalone", "squared", "label")
figures("abalone", "poisson", "label")
figures("tables/penguins.csv", "logistic", "sex")
figures("tables/penguins.csv", "squared", "body_mass_g", "sex", groups = "flipper_length_mm")
figures("tables/penguins.csv", "multinomial", "island", c("species", "sex", "year"))
figures("tables/telco.csv", "logistic", "Churn", "customerID")
figures("tables/telco.csv", "logistic", "Churn", c("customerID", "TotalCharges"), weight = "MonthlyCharges", groups = "tenure")
figures("tables/telco.csv", "multinomial", "Contract", c("customerID", "TotalCharges"))
close(out)
