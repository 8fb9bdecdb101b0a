# One file of a folder, as a target or as the input of another rule. The folder's rule makes it; these only confirm it.


rule figure:
    input:
        "results/figures/{dataset}",
    output:
        update(r"results/figures/{dataset}/{file,.+\.(png|svg|pdf|tiff|eps)|index\.json}"),
    log:
        "results/logs/figures/{dataset}/{file}.log",
    localrule: True
    run:
        confirm(input, output)


rule table:
    input:
        "results/tables",
    output:
        update("results/tables/{name}.{format,csv|parquet}"),
    log:
        "results/logs/tables/{name}.{format}.log",
    wildcard_constraints:
        name=one_of(name for name in TABLES if name not in ALWAYS_WRITTEN),
    localrule: True
    run:
        confirm(input, output)


rule stage_table:
    input:
        "results/{stage}/{part}",
    output:
        update("results/{stage}/{part}/{table,[a-z0-9_]+}.parquet"),
    log:
        "results/logs/{stage}/{part}/{table}.log",
    wildcard_constraints:
        stage="extraction|preparation|covariance|models|diagnostics|calibration|changes",
    localrule: True
    run:
        confirm(input, output)


ruleorder: extract > prepare > compute_covariance > fit_models > diagnose > stage_table
