# A value reduced to what any reader of R's files can read. The empty environment stands for
# whatever is not data.
plain <- function(value, is_part = FALSE) {
  if (inherits(value, "POSIXlt")) value <- as.POSIXct(value)
  if (is.null(value)) return(NULL)
  if (inherits(value, c("gg", "trellis", "grob", "connection", "cluster"))) return(emptyenv())
  if (is.environment(value)) {
    value <- as.environment(value)
    # One that has a name is a package's, and one within another value may hold that value.
    if (is_part || nzchar(environmentName(value))) return(emptyenv())
    return(lapply(as.list.environment(value, sorted = TRUE), plain, TRUE))
  }
  if (isS4(value)) {
    slots <- attributes(value)
    slots$class <- NULL
    if (typeof(value) != "S4") slots$.Data <- value@.Data
    return(structure(lapply(slots, plain, TRUE), class = "S4"))
  }
  if (!typeof(value) %in% c("logical", "integer", "double", "complex", "character", "raw", "list")) {
    return(emptyenv())
  }
  kept <- attributes(value)
  wanted <- c("dim", "dimnames", "names", "row.names", "levels", "class", "units")
  kept <- kept[intersect(wanted, names(kept))]
  attributes(value) <- NULL
  if (is.list(value)) value <- lapply(value, plain, TRUE)
  if (is.raw(value)) value <- as.integer(value)
  attributes(value) <- kept
  value
}
