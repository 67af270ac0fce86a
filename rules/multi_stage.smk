# The rolling horizon of a multi-stage study (section 5 of the paper). Its root-fixing test is the cross test.

PARTS = [f"{part + 1}-of-{STUDY.tests.rolling.jobs}" for part in range(STUDY.tests.rolling.jobs)]


rule roll:
    """Rolling on the benchmark tree."""
    input:
        time_limit("roll"),
        stamp("rolling"),
        **TRUTH,
        model=rules.compile_model.output[0],
        benchmark_tree=BENCHMARK_TREE,
        solutions=rules.solve.output[0],
    output:
        f"{WORK}/policies/{BATCH}/{{part}}.parquet",
    log:
        f"{LOGS}/roll/{BATCH}/{{part}}.log",
    conda:
        CONDA
    threads: STUDY.solver.threads
    resources:
        **needs("roll"),
    params:
        step=step(
            "roll",
            model=MODEL,
            horizon=STUDY.tests.rolling.horizon,
            data=DATA,
            made_by=MADE_BY,
            method=method_of,
            time=time_share("roll"),
        ),
    shell:
        RUN_STEP


rule evaluate_policy:
    """Finding the true values of the rolled decisions."""
    input:
        model=rules.compile_model.output[0],
        benchmark_tree=BENCHMARK_TREE,
        solutions=rules.solve.output[0],
        decisions=expand(rules.roll.output[0], part=PARTS, allow_missing=True),
    output:
        VALUES,
    log:
        f"{LOGS}/evaluate_policy/{BATCH}.log",
    conda:
        CONDA
    threads: STUDY.solver.threads
    resources:
        **needs("evaluate_policy"),
    params:
        step=step("evaluate_policy", model=MODEL, horizon=STUDY.tests.rolling.horizon),
    shell:
        RUN_STEP
