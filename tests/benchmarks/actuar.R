# The Panjer job in actuar. Prints the version, the best time in seconds, and the answer.
suppressMessages(library(actuar))
job <- function() {
  claim <- dgeom(0:8191 - 1, 1 / 110)
  total <- suppressWarnings(
    aggregateDist("recursive", model.freq = "poisson", model.sev = claim, lambda = 10,
                  tol = 1e-300, maxit = 8191)
  )
  total(2000)
}
seconds <- min(replicate(5, system.time(for (i in 1:5) job())[["elapsed"]] / 5))
cat(as.character(packageVersion("actuar")), seconds, format(job(), digits = 15))
