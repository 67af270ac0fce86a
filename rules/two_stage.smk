# The tests that only a two-stage study has (sections 2 and 3 of the paper).

GAP_SOLUTIONS = batch_files(rules.solve.output[0], [PLAN.gap_cell])


rule gap_evaluate:
    """Trying solutions on fresh samples."""
    input:
        time_limit("gap_evaluate"),
        stamp("gap_intervals"),
        **PROGRAM,
        candidates=rules.evaluate.output[0],
        trees=batch_files(rules.trees.output.trees, [PLAN.gap_cell]),
        solutions=GAP_SOLUTIONS,
    output:
        f"{WORK}/gap_samples/{BATCH}.parquet",
    log:
        f"{LOGS}/gap_evaluate/{BATCH}.log",
    conda:
        CONDA
    threads: STUDY.solver.threads
    resources:
        **needs("gap_evaluate"),
    params:
        step=step("gap_evaluate", model=MODEL, cell=cell_of, time=time_share("gap_evaluate")),
    shell:
        RUN_STEP


rule gap_intervals:
    """Bounding the gaps."""
    input:
        stamp("verdict"),
        runs=RUNS,
        samples=all_batches(rules.gap_evaluate.output[0]),
        solutions=GAP_SOLUTIONS,
    output:
        **results("gap_intervals", "lower_bound"),
    log:
        f"{LOGS}/gap_intervals.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("gap_intervals", size=PLAN.gap_cell.size, confidence=STUDY.verdict.confidence),
    shell:
        RUN_STEP


rule information_value:
    """Finding what foresight would gain."""
    input:
        time_limit("information_value"),
        **PROGRAM,
        benchmark=BENCHMARK,
        reference=rules.reference.output[0],
        baseline=rules.baseline.output[0],
    output:
        **results("information_value"),
    log:
        f"{LOGS}/information_value.log",
    conda:
        CONDA
    threads: STUDY.solver.threads
    resources:
        **needs("information_value"),
    params:
        step=step("information_value", model=MODEL, time=time_share("information_value")),
    shell:
        RUN_STEP
