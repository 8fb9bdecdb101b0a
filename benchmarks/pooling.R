# metafor's seconds for some analyses of the Cochrane case. Arguments: their file, and a task.
#   reml               one REML fit an analysis, from effects that are already computed
#   leave_one_out      leave1out, from fits that are already made
#   fit_and_leave_out  effects, a REML fit and leave1out
#   tables             effects, DL and REML fits, tau2's interval, predictions, weights, shrunken and leave-one-out estimates
suppressMessages(library(metafor))
arguments <- commandArgs(TRUE)
trials <- read.csv(arguments[1])
analyses <- split(trials, factor(trials$outcome, unique(trials$outcome)))

odds_ratios <- function(rows) {
  effects <- escalc("OR", ai = events_treated, n1i = n_treated, ci = events_control, n2i = n_control,
                    data = rows, drop00 = TRUE)
  effects[!is.na(effects$yi), ]
}
reml <- function(effects) rma(effects$yi, effects$vi, method = "REML")
leave_out <- function(fit) if (fit$k > 1) leave1out(fit)
every_number <- function(rows) {
  effects <- odds_ratios(rows)
  if (nrow(effects)) for (estimator in c("DL", "REML")) {
    fit <- rma(effects$yi, effects$vi, method = estimator)
    list(predict(fit), weights(fit), blup(fit))
    if (fit$k > 1) list(confint(fit), leave1out(fit))
  }
}
fit_and_leave_out <- function(rows) {
  effects <- odds_ratios(rows)
  if (nrow(effects)) leave_out(reml(effects))
}

# Each task is what is done beforehand, and what is timed.
task <- switch(arguments[2],
  reml = c(odds_ratios, reml),
  leave_one_out = c(function(rows) reml(odds_ratios(rows)), leave_out),
  fit_and_leave_out = c(identity, fit_and_leave_out),
  tables = c(identity, every_number)
)
quietly <- function(given, work) try(suppressWarnings(work(given)), silent = TRUE)
ready <- lapply(analyses, quietly, task[[1]])
invisible(lapply(head(ready, 3), quietly, task[[2]]))
cat(sprintf('{"seconds": %g}\n', system.time(lapply(ready, quietly, task[[2]]))[["elapsed"]]))
