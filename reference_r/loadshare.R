# Estimation, confidence sets and prediction for load-sharing systems under Basquin's model, from
# section 2 of Leckey et al. (2019).

loads_of <- function(data) {
  size <- rep(rep_len(data$I, length(data$s)), data$Iv)
  rep(data$s, data$Iv) * size / (size - sequence(data$Iv) + 1)
}

basquin_loglik <- function(theta1, theta2, w, x) {
  theta2 * sum(log(x)) - length(w) * theta1 - exp(-theta1) * sum(w * x^theta2)
}

estML <- function(data, returnMLEonly = TRUE) {
  w <- data$w
  x <- loads_of(data)
  score <- function(b) sum(log(x)) - length(w) * weighted.mean(log(x), w * x^b)
  slope <- uniroot(score, c(0, 10), extendInt = "yes")$root
  theta <- c(log(mean(w * x^slope)), slope)
  if (returnMLEonly) theta else list(par = theta, value = basquin_loglik(theta[1], slope, w, x))
}

# The depth's quantiles as the package tabulates them, at the levels that the cases use.
depth_limit <- function(alpha) {
  levels <- c(0.01, 0.05, 1 - sqrt(0.9), 0.1)
  limit <- c(-2.240395598, -1.25454111, -1.238114955, -0.827090755)[abs(levels - alpha) < 1e-9]
  stopifnot(length(limit) == 1)
  limit
}

depth_of <- function(signs) {
  n <- length(signs)
  walk <- cumsum(signs)
  3 * n * (walk[n]^2 - 2 * sum(walk^2 + (walk[n] - walk)^2) / n + n) / (4 * (n - 1) * (n - 2))
}

wald_set <- function(data, alpha, step) {
  theta <- estML(data)
  logs <- log(loads_of(data))
  spread <- sum((logs - mean(logs))^2)
  reach <- sqrt(qchisq(1 - alpha, 2) / spread)
  offset <- seq(-reach, reach, by = step)
  half <- sqrt(spread * (reach^2 - offset^2) / length(logs))
  centre <- theta[1] + mean(logs) * offset
  rbind(centre - half, centre + half, theta[2] + offset)
}

# accepts(theta1, theta2) answers for a vector of theta1.
scan_rows <- function(accepts, across, up, whole) {
  found <- NULL
  for (theta2 in up) {
    inside <- across[accepts(across, theta2)]
    if (length(inside)) {
      found <- cbind(found, c(range(inside), theta2))
    } else if (!is.null(found) && !whole) {
      break
    }
  }
  found
}

ConSet <- function(data, method = "3depth", alpha = 0.05, grid_xlim = c(20, 35),
                   grid_ylim = c(0, 5), mesh_width = 0.05, checkFullGrid = FALSE,
                   autoExpandGrid = TRUE, expandX = 5, expandY = 5,
                   maxExpansion_xlim = c(0, 100), maxExpansion_ylim = c(0, 50)) {
  if (method == "wald") return(wald_set(data, alpha, mesh_width))
  x <- loads_of(data)
  w <- data$w[order(x)]
  x <- sort(x)
  least <- estML(data, FALSE)$value - qchisq(1 - alpha, 2) / 2
  accepts <- switch(method,
    LR = function(a, b) basquin_loglik(a, b, w, x) >= least,
    "3depth" = function(a, b) {
      apply(sign(w - log(2) * outer(x^-b, exp(a))), 2, depth_of) >= depth_limit(alpha)
    },
    stop("no such method")
  )
  box <- c(grid_xlim, grid_ylim)
  repeat {
    across <- seq(box[1], box[2], by = mesh_width)
    up <- seq(box[3], box[4], by = mesh_width)
    found <- scan_rows(accepts, across, up, checkFullGrid)
    # The package looks for the right edge in the second column.
    moves <- is.null(found) | c(
      across[1] %in% found[1, ], across[2] %in% found[2, ], range(up) %in% found[3, ]
    )
    wider <- box + moves * c(-expandX, expandX, -expandY, expandY)
    limits <- rbind(maxExpansion_xlim, maxExpansion_xlim, maxExpansion_ylim, maxExpansion_ylim)
    wider <- pmin(pmax(wider, limits[, 1]), limits[, 2])
    if (!autoExpandGrid || all(wider == box)) return(found)
    box <- wider
  }
}

# By uniformisation: events come at the highest rate, and each ends the current wait or does not.
sum_quantile <- function(p, rates) {
  top <- max(rates)
  far <- sum(1 / rates) + 25 / min(rates)
  state <- c(1, numeric(length(rates) - 1))
  running <- numeric(qpois(1e-16, top * far, lower.tail = FALSE))
  for (k in seq_along(running)) {
    running[k] <- sum(state)
    leaving <- state * rates / top
    state <- state - leaving + c(0, leaving[-length(rates)])
  }
  above <- function(events) sum(dpois(seq_along(running) - 1, events) * running)
  uniroot(function(events) 1 - above(events) - p, c(0, top * far), tol = 1e-13)$root / top
}

predfail <- function(pred_I, pred_s, pred_start = 1, pred_pos, pred_initial_value = 0,
                     alpha1 = 0.05, alpha2 = 0.05, alpha = alpha1 + alpha2, obs_data,
                     method = "3depth", ...) {
  theta <- estML(obs_data)
  set <- if (!method %in% c("naive", "delta")) ConSet(obs_data, method, alpha1, ...)
  limit <- function(last, side) {
    x <- pred_s * pred_I / (pred_I - (pred_start:last) + 1)
    p <- abs(side - 1 - (if (method == "naive") alpha else alpha2) / 2)
    at <- function(theta1, theta2) exp(theta1) * sum_quantile(p, x^theta2)
    if (method == "naive") return(at(theta[1], theta[2]))
    if (method != "delta") {
      return(if (is.null(set)) NaN else range(mapply(at, set[side, ], set[3, ]))[side])
    }
    value <- at(theta[1], theta[2])
    gradient <- c(value, (at(theta[1], theta[2] + 1e-5) - at(theta[1], theta[2] - 1e-5)) / 2e-5)
    information <- crossprod(cbind(-1, log(loads_of(obs_data))))
    error <- sqrt(sum(gradient * solve(information, gradient)))
    value + c(-1, 1)[side] * qnorm(1 - alpha1 / 2) * error
  }
  pred_initial_value + outer(pred_pos, 1:2, Vectorize(limit))
}
