# Fit each window of the closed loop with TMB: by nlminb, and by Lakestock's optimiser. closed_loop.py runs this.
library(TMB)
dyn.load(dynlib("closed_loop"))
lower <- inputs$bounds[, 1]
upper <- inputs$bounds[, 2]
tolerance <- inputs$tolerance
windows <- nrow(inputs$start)
years <- ncol(inputs$effort)

window <- function(w) {
  list(log_harvest = log(inputs$harvest[w, ]), effort = inputs$effort[w, ], aged = inputs$aged[w, , ])
}
sizes <- c(
  log_peak = 1, log_shape = 1, log_catchability = 1, deviations = years, log_recruits = years,
  log_older = length(inputs$ages) - 1, log_sigma = 1
)
model <- MakeADFun(
  c(inputs[c("ages", "natural", "effort_sd_ratio")], window(1)),
  split(inputs$start[1, ], factor(rep(names(sizes), sizes), names(sizes))),
  DLL = "closed_loop", silent = TRUE
)
use <- function(w) {
  data <- window(w)
  for (name in names(data)) model$env$data[[name]][] <- data[[name]]
}

gradients <- 0
gradient <- function(x) {
  gradients <<- gradients + 1
  drop(model$gr(x))
}
held <- function(x, g) (x <= lower & g > 0) | (x >= upper & g < 0)
flat <- function(x, g) max(abs(g[!held(x, g)])) < tolerance

# nlminb has no test of the gradient, so it is stopped from within as soon as it passes, and started again if it
# gives up sooner.
by_nlminb <- function(w, scale = 1, bounds = list(lower = lower, upper = upper)) {
  callCC(function(finish) {
    watched <- function(x) {
      g <- gradient(x)
      if (flat(x, g)) finish(x)
      g
    }
    x <- inputs$start[w, ]
    control <- list(iter.max = 2000, eval.max = 4000, rel.tol = 1e-15, x.tol = 0, sing.tol = 0)
    for (attempt in 1:3) {
      x <- nlminb(x, model$fn, watched, scale = scale, control = control, lower = bounds$lower, upper = bounds$upper)$par
    }
    x
  })
}

# The method of models/numerics/quasi_newton.py, from the same inverse Hessian, less its rarely used safeguards.
by_bfgs <- function(w) {
  x <- inputs$start[w, ]
  inverse <- inputs$inverse[, , w]
  value <- model$fn(x)
  g <- gradient(x)
  for (iteration in 1:300) {
    stuck <- held(x, g)
    if (max(abs(g[!stuck])) < tolerance) break
    unbounded <- -drop(inverse %*% g)
    repeat {
      direction <- unbounded
      if (any(stuck)) {
        columns <- inverse[, stuck, drop = FALSE]
        direction <- unbounded - drop(columns %*% solve.default(columns[stuck, , drop = FALSE], unbounded[stuck]))
        direction[stuck] <- 0
      }
      leaving <- held(x, -direction)
      if (!any(leaving)) break
      stuck <- stuck | leaving
    }
    ahead <- lower
    ahead[direction > 0] <- upper[direction > 0]
    room <- abs((ahead - x) / direction)
    room[direction == 0] <- Inf
    size <- min(1, 2 / max(abs(direction)), room)
    slope <- sum(g * direction)
    for (trial in 1:30) {
      new_x <- x + size * direction
      new_x[room <= size] <- ahead[room <= size]
      new_value <- model$fn(new_x)
      if (is.finite(new_value) && new_value <= value + 1e-4 * size * slope + 1e-13 * abs(value)) break
      size <- size * min(max(-slope * size / (2 * (new_value - value - size * slope)), 0.1, na.rm = TRUE), 0.5)
    }
    new_g <- gradient(new_x)
    step <- new_x - x
    change <- new_g - g
    curvature <- sum(step * change)
    if (curvature > 1e-30) {
      turned <- drop(inverse %*% change)
      half <- (0.5 * (1 + sum(change * turned) / curvature) * step - turned) / curvature
      inverse <- inverse + tcrossprod(cbind(half, step), cbind(step, half))
    }
    x <- new_x
    value <- new_value
    g <- new_g
  }
  x
}

cpu <- function(work) sum(system.time(work)[c("user.self", "sys.self")])
fit_all <- function(method) {
  for (w in 1:3) { # R compiles a function as it is first used
    use(w)
    method(w)
  }
  points <- inputs$start
  gradients <<- 0
  seconds <- cpu(for (w in 1:windows) {
    use(w)
    points[w, ] <- method(w)
  })
  used <- gradients
  checks <- sapply(1:windows, function(w) {
    use(w)
    c(model$fn(points[w, ]), flat(points[w, ], gradient(points[w, ])))
  })
  list(seconds = seconds, gradients = used, points = points, values = checks[1, ], converged = checks[2, ])
}
named <- function(prefix, results) setNames(results, paste0(prefix, "_", names(results)))

results <- c(
  named("nlminb", fit_all(by_nlminb)),
  named("unbounded", fit_all(function(w) by_nlminb(w, bounds = list(lower = -Inf, upper = Inf)))),
  named("scaled", fit_all(function(w) by_nlminb(w, inputs$scale[w, ]))),
  named("bfgs", fit_all(by_bfgs))
)
x <- inputs$start[windows, ]
calls <- 10000
answer(c(results, list(
  gradient_seconds = cpu(for (call in 1:calls) model$gr(x)) / calls,
  value_seconds = cpu(for (call in 1:calls) model$fn(x)) / calls
)))
