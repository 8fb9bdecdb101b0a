# Seconds of metafor's rma.glmm for each analysis of a file, and how many fits failed or were stopped.
# Arguments: the file, the model (UM.FS, UM.RS or CM.EL), and the seconds after which a fit is stopped, or 0.
suppressMessages({
  library(metafor)
  library(lme4)
  library(BiasedUrn) # Without these two every conditional fit would fail at once, and seem quick.
  library(numDeriv)
})
arguments <- commandArgs(TRUE)
trials <- read.csv(arguments[1])
analyses <- split(trials, factor(trials$outcome, unique(trials$outcome)))
limit <- as.numeric(arguments[3])

timed <- function(rows, model = arguments[2]) {
  time <- system.time(gcFirst = FALSE, fit <- try(silent = TRUE, suppressMessages(suppressWarnings(rma.glmm(
    measure = "OR", ai = events_treated, n1i = n_treated, ci = events_control, n2i = n_control,
    data = rows, model = model
  )))))
  c(seconds = time[["elapsed"]], failed = inherits(fit, "try-error"), stopped = FALSE)
}
# metafor catches the error by which R's own time limit stops a fit, so each runs in a process that can be ended.
timed_within_limit <- function(rows) {
  job <- parallel::mcparallel(timed(rows))
  done <- parallel::mccollect(job, wait = FALSE, timeout = limit)
  if (!is.null(done)) return(done[[1]])
  tools::pskill(job$pid)
  suppressWarnings(parallel::mccollect(job))
  c(seconds = limit, failed = FALSE, stopped = TRUE)
}

invisible(timed(analyses[[1]], "UM.FS"))
found <- sapply(analyses, if (limit > 0) timed_within_limit else timed)
cat(sprintf('{"seconds": [%s], "failed": %g, "stopped": %g}\n',
            paste(found["seconds", ], collapse = ", "), sum(found["failed", ]), sum(found["stopped", ])))
