# Poolwise: from extraction sheets to a report. The stages are in rules/, in the order that data flows.

from snakemake.utils import min_version

min_version("9.27")


include: "rules/common.smk"


rule all:
    input:
        ["results/report.html", "results/tables.xlsx"] if review.datasets else STUDIES,


rule tables:
    input:
        "results/tables/.done" if review.datasets else STUDIES,


rule manuscript:
    input:
        "results/manuscript/.done" if review.datasets else [],


rule calibration:
    input:
        "results/tables/.done",


rule simulations:
    input:
        STUDIES,


include: "rules/extraction.smk"
include: "rules/preparation.smk"
include: "rules/effects.smk"
include: "rules/covariance.smk"
include: "rules/models.smk"
include: "rules/diagnostics.smk"
include: "rules/simulation.smk"
include: "rules/history.smk"
include: "rules/figures.smk"
include: "rules/report.smk"
include: "rules/manuscript.smk"
include: "rules/single_files.smk"
