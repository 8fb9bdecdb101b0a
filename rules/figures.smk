# Draw a dataset's figures. Which there are depends on its data; index.json, in the folder, lists them.


rule draw:
    input:
        rows="results/effects/{dataset}/rows.parquet",
        analyses="results/effects/{dataset}/_analyses.parquet",
        diagnostics=of_shards("results/diagnostics/{part}"),
        side=side_folders,
    output:
        done="results/figures/{dataset}/.done",
        folder=update(
            report(
                directory("results/figures/{dataset}"),
                patterns=[r"{figure,.+\.(png|svg|pdf|tiff|eps)}"],
                category="Figures",
                subcategory="{dataset}",
                labels={"figure": "{figure}"},
            )
        ),
    log:
        "results/logs/figures/{dataset}.log",
    localrule: recipes.nodes_lack_history
    threads: lambda wildcards: 4 if recipes.has_many_analyses(wildcards.dataset) else 1
    resources:
        mem_mb=memory,
        runtime=minutes,
    params:
        recipe=recipe("figures"),
    run:
        run_job("drawing.draw", input, output, params, log, threads)
