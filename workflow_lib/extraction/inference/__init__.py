"""From a file that has no config to the settings that read it, and the questions that only its owner can answer.

`columns` profiles each column. `arms`, `arm_names`, `quotients`, `shares` and `effects` find every reading that the
kinds of table allow, and `ranking` chooses. `studies`, `arm_rows`, `doses`, `totals`, `eligibility` and `repeats` work
out what a row is, and `unused` and `measure` what is pooled. `proposal` takes a file through those steps. Nothing here
is used by a run, which follows the config.
"""
