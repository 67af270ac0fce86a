# What two-stage and multi-stage studies share: the model, the trees, their solutions and the cross test.


rule time_limits:
    """Noting the tests' time limits."""
    input:
        stamp("time_limits"),
    output:
        f"{WORK}/time_limits",
    log:
        f"{LOGS}/time_limits.log",
    localrule: True
    conda:
        CONDA
    shell:
        # Snakemake takes a small file for unchanged if its content is.
        "echo {input:q} >{output:q} 2>{log:q}"


rule compile_model:
    """Compiling the model."""
    input:
        stamp("model"),
        targets=rules.targets.output[0],
        benchmark=BENCHMARK,
        sample=SAMPLE,
    output:
        f"{WORK}/model.parquet",
    log:
        f"{LOGS}/compile_model.log",
    localrule: True
    conda:
        CONDA
    params:
        step=(
            step("check_black_box", model=MODEL, data=DATA, made_by=MADE_BY)
            if STUDY.model.black_box
            else step("compile_model", model=MODEL)
        ),
    shell:
        RUN_STEP


PROGRAM = {"model": rules.compile_model.output[0], "targets": rules.targets.output[0]}

HISTORY = rules.read_data.output[0] if PLAN.finds_periods else []


rule trees:
    """Generating."""
    input:
        lambda wildcards: stamp(f"method.{wildcards.method}"),
        stamp("data"),
        **TRUTH,
        history=HISTORY,
        model=lambda wildcards: PROGRAM["model"] if looks_at_model(wildcards) else [],
    output:
        trees=f"{WORK}/trees/{BATCH}.parquet",
        quality=f"{WORK}/quality/{BATCH}.parquet",
        periods=f"{WORK}/periods/{BATCH}.parquet" if HISTORY else [],
    log:
        f"{LOGS}/trees/{BATCH}.log",
    conda:
        CONDA
    threads: 1
    resources:
        **needs("trees"),
    params:
        step=step(
            "trees",
            data=DATA,
            made_by=MADE_BY,
            model=lambda wildcards: MODEL if looks_at_model(wildcards) else None,
            method=method_of,
        ),
    shell:
        RUN_STEP


rule solve:
    """Solving."""
    input:
        time_limit("solve"),
        **PROGRAM,
        **({"benchmark": BENCHMARK, "sample": SAMPLE} if STUDY.by_sddp else {}),
        trees=rules.trees.output.trees,
    output:
        f"{WORK}/solutions/{BATCH}.parquet",
        cuts=f"{WORK}/cuts/{BATCH}.parquet" if STUDY.by_sddp else [],
        rounds=f"{WORK}/rounds/{BATCH}.parquet" if STUDY.by_sddp else [],
    log:
        f"{LOGS}/solve/{BATCH}.log",
    conda:
        CONDA
    threads: STUDY.solver.threads
    resources:
        **needs("solve"),
    params:
        step=(
            step("train", model=MODEL, data=DATA, made_by=MADE_BY, time=time_share("solve"))
            if STUDY.by_sddp
            else step("solve", model=MODEL, time=time_share("solve"))
        ),
    shell:
        RUN_STEP


rule reference:
    """Finding the optimum on the benchmark."""
    input:
        time_limit("reference"),
        stamp("reference"),
        **PROGRAM,
        **({"benchmark": BENCHMARK, "sample": SAMPLE} if PLAN.reference_policy else {}),
        benchmark_tree=if_run("reference", BENCHMARK_TREE),
    output:
        f"{OUT}/reference.parquet",
        rounds=f"{WORK}/reference_rounds.parquet" if PLAN.reference_policy else [],
        luck=f"{WORK}/luck.parquet" if PLAN.reference_policy else [],
    log:
        f"{LOGS}/reference.log",
    # It is often the longest job.
    priority: 2
    conda:
        CONDA
    threads: STUDY.solver.threads
    resources:
        **needs("reference"),
    params:
        step=(
            step(
                "reference_policy",
                model=MODEL,
                data=DATA,
                made_by=MADE_BY,
                settings=PLAN.reference_policy,
                time=time_share("reference"),
            )
            if PLAN.reference_policy
            else step("reference", model=MODEL, time=time_share("reference"))
        ),
    shell:
        RUN_STEP


MODEL_AND_TRUTH = {**PROGRAM, **TRUTH}
# What each path's outcomes cost the best policy, which is taken from all of SDDP's true values.
LUCK = rules.reference.output.luck if STUDY.by_sddp else []


rule cross_evaluate:
    """Trying each solution on the other trees."""
    input:
        time_limit("cross_evaluate"),
        **PROGRAM,
        trees=first_batches(rules.trees.output.trees),
        solutions=first_batches(rules.solve.output[0]),
        cuts=first_batches(rules.solve.output.cuts) if STUDY.by_sddp else [],
    output:
        f"{WORK}/cross/{CELL}.parquet",
    log:
        f"{LOGS}/cross_evaluate/{CELL}.log",
    conda:
        CONDA
    threads: STUDY.solver.threads
    resources:
        **needs("cross_evaluate"),
    params:
        step=step("cross_evaluate", model=MODEL, cell=cell_of, time=time_share("cross_evaluate")),
    shell:
        RUN_STEP
