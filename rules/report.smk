# What people read: the tables of all datasets together, and the report.


rule write_tables:
    input:
        rows=of_all_datasets("results/effects/{dataset}/rows.parquet"),
        analyses=of_all_datasets("results/effects/{dataset}/_analyses.parquet"),
        diagnostics=of_all_shards("results/diagnostics/{part}"),
        side=side_folders,
    output:
        csv=[update(f"results/tables/{name}.csv") for name in ALWAYS_WRITTEN],
        parquet=[update(f"results/tables/{name}.parquet") for name in ALWAYS_WRITTEN],
        headline=update("results/tables/summary.txt"),
        done="results/tables/.done",
        folder=update(
            report(
                directory("results/tables"), patterns=["{table}.csv"], category="Tables", labels={"table": "{table}"}
            )
        ),
    log:
        "results/logs/tables.log",
    localrule: recipes.nodes_lack_history
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("tables"),
    run:
        run_job("outputs.write_tables", input, output, params, log, threads)


rule write_report:
    input:
        tables="results/tables",
        rows=of_all_datasets("results/effects/{dataset}/rows.parquet"),
        extraction=of_all_datasets("results/extraction/{dataset}"),
        figures=of_all_datasets("results/figures/{dataset}"),
    output:
        report=update(report("results/report.html", category="Report")),
        workbook=update(report("results/tables.xlsx", category="Report")),
        done="results/report/.done",
        folder=update(directory("results/report")),
    log:
        "results/logs/report.log",
    localrule: recipes.nodes_lack_history
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("report"),
    run:
        run_job("outputs.write_report", input, output, params, log, threads)
