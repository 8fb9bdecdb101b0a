# Seconds of metafor's rma.glmm for each analysis of a file, and whether it was stopped.
# Arguments: the file, the model (UM.FS, UM.RS or CM.EL), and the seconds after which a fit is stopped, or 0.
suppressMessages({
  library(metafor)
  library(lme4)
})
arguments <- commandArgs(TRUE)
trials <- read.csv(arguments[1])
analyses <- split(trials, factor(trials$outcome, unique(trials$outcome)))
limit <- as.numeric(arguments[3])

seconds_of <- function(rows, model = arguments[2]) {
  system.time(gcFirst = FALSE, try(silent = TRUE, suppressMessages(suppressWarnings(rma.glmm(
    measure = "OR", ai = events_treated, n1i = n_treated, ci = events_control, n2i = n_control,
    data = rows, model = model
  )))))[["elapsed"]]
}
# metafor catches the error by which R's own time limit stops a fit, so each runs in a process that can be ended.
seconds_within_limit <- function(rows) {
  job <- parallel::mcparallel(seconds_of(rows))
  done <- parallel::mccollect(job, wait = FALSE, timeout = limit)
  if (!is.null(done)) return(done[[1]])
  tools::pskill(job$pid)
  suppressWarnings(parallel::mccollect(job))
  limit
}

invisible(seconds_of(analyses[[1]], "UM.FS"))
seconds <- sapply(analyses, if (limit > 0) seconds_within_limit else seconds_of)
cat(sprintf('{"seconds": [%s], "stopped": %d}\n', paste(seconds, collapse = ", "), sum(limit > 0 & seconds >= limit)))
