# The manuscript, with its figures drawn to the size of its page. It is made only when it is asked for.


rule write_manuscript:
    input:
        tables="results/tables",
        rows=of_all_datasets("results/effects/{dataset}/rows.parquet"),
    output:
        document=update("results/manuscript/manuscript.docx"),
        done="results/manuscript/.done",
        folder=update(directory("results/manuscript")),
    log:
        "results/logs/manuscript.log",
    localrule: recipes.nodes_lack_history
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("manuscript"),
    run:
        run_job("manuscript.write_manuscript", input, output, params, log, threads)
