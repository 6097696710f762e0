# Fit wfm03.cpp with nlminb and sdreport, `inputs$rounds` times. Run it through rscript.py.
suppressMessages(library(TMB))
dyn.load(dynlib("wfm03"))

years <- nrow(inputs$maturity)
sizes <- c(
  log_median = 1, log_width = 1, first_inflection = 1, later_inflection = years - 1, log_slope = 1,
  first_gill_q = 1, later_gill_q = years - 1, first_trap_q = 1, later_trap_q = years - 1, log_m = 1,
  first_recruits = inputs$lag, later_recruits = years - inputs$lag, log_older = 5,
  log_alpha = 1, log_beta = 1, log_sigma = 1
)
owner <- factor(rep(names(sizes), sizes), levels = names(sizes))
random <- inputs$random > 0
integrated <- if (any(random)) unique(as.character(owner[random]))

seconds <- numeric(inputs$rounds)
for (round in seq_along(seconds)) {
  model <- MakeADFun(inputs, split(inputs$start, owner), random = integrated, DLL = "wfm03", silent = TRUE)
  invisible(gc())
  started <- proc.time()
  # Without bounds, which suits nlminb best: within Lakestock's it has not converged after 5,000 iterations.
  found <- suppressWarnings(nlminb(model$par, model$fn, model$gr, control = list(iter.max = 5000, eval.max = 10000)))
  report <- sdreport(model, found$par, getReportCovariance = FALSE)
  seconds[round] <- sum((proc.time() - started)[c("user.self", "sys.self")])
}

point <- errors <- numeric(length(owner))
point[!random] <- found$par
errors[!random] <- sqrt(diag(report$cov.fixed))
if (any(random)) {
  point[random] <- report$par.random
  errors[random] <- sqrt(report$diag.cov.random)
}
answer(list(
  seconds = seconds, value = found$objective, largest_gradient = max(abs(report$gradient.fixed)),
  point = point, errors = errors, quantities = report$value, quantity_errors = report$sd
))
