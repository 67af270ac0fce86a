# How far trees are from the truth as distributions: the Wasserstein distance, or the nested one.


rule distances:
    """Measuring distances to the benchmark."""
    input:
        time_limit("distances"),
        stamp("wasserstein"),
        **TRUTH,
        benchmark_tree=[] if STUDY.by_sddp else BENCHMARK_TREE,
        trees=first_batches(rules.trees.output.trees),
    output:
        f"{WORK}/distances/{CELL}.parquet",
    log:
        f"{LOGS}/distances/{CELL}.log",
    # Little waits for these, and by then their libraries are imported.
    priority: -1
    conda:
        CONDA
    threads: 1
    resources:
        **needs("distances"),
    params:
        step=step(
            "distances",
            data=DATA,
            made_by=MADE_BY,
            points=STUDY.tests.wasserstein.points,
            seed=STUDY.seed,
            cell=cell_of,
            time=time_share("distances"),
        ),
    shell:
        RUN_STEP


rule wasserstein:
    """Summarising the distances."""
    input:
        stamp("verdict"),
        runs=RUNS,
        cells=cell_files(rules.distances.output[0], STUDY.tests.wasserstein.trees),
    output:
        **results("wasserstein"),
    log:
        f"{LOGS}/wasserstein.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("wasserstein", lipschitz=STUDY.tests.wasserstein.lipschitz, is_nested=STUDY.periods > 1),
    shell:
        RUN_STEP
