# From the data to the benchmark and its moments.


rule stamp:
    """Noting a part of the config."""
    output:
        f"{WORK}/stamps/{{scope}}/{{digest}}",
    log:
        f"{LOGS}/stamp/{{scope}}-{{digest}}.log",
    localrule: True
    conda:
        CONDA
    shell:
        # With the older stamps gone, going back to older settings counts as a change too.
        'stamp={output:q}; rm -f "${{stamp%{wildcards.digest}}}"* && true >"$stamp" 2>{log:q}'


rule read_data:
    """Reading the data."""
    input:
        stamp("data"),
    output:
        f"{WORK}/data.parquet",
    log:
        f"{LOGS}/read_data.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("read_data", data=DATA),
    shell:
        RUN_STEP


rule fit_pca:
    """Fitting principal components to the data."""
    input:
        data=rules.read_data.output[0],
    output:
        f"{OUT}/calibration.parquet",
    log:
        f"{LOGS}/fit_pca.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("fit_pca"),
    shell:
        RUN_STEP


IS_FITTED = STUDY.kind in ("history", "scenarios") and STUDY.benchmark.method == "pca"
SOURCE = []
if STUDY.kind in ("history", "scenarios", "model"):
    SOURCE = (rules.fit_pca if IS_FITTED else rules.read_data).output[0]
# What generators read, where the benchmark is drawn.
SAMPLE = f"{WORK}/sample.parquet" if STUDY.benchmark.size else []


rule benchmark_tree:
    """Making the benchmark."""
    input:
        stamp("data"),
        stamp("benchmark"),
        source=SOURCE,
    output:
        benchmark=f"{OUT}/benchmark.parquet",
        sample=SAMPLE,
    log:
        f"{LOGS}/benchmark_tree.log",
    conda:
        CONDA
    threads: 1
    resources:
        **needs("benchmark_tree"),
    params:
        step=step("benchmark_tree", data=DATA, made_by=MADE_BY),
    shell:
        RUN_STEP


BENCHMARK = rules.benchmark_tree.output[0] if STUDY.has_benchmark else []
# What solutions are tried on. With two stages, that is the benchmark read as a tree.
BENCHMARK_TREE = f"{OUT}/reference_tree.parquet" if PLAN.is_multi_stage else BENCHMARK


rule targets:
    """Finding the moments that generators aim at."""
    input:
        stamp("data"),
        benchmark=BENCHMARK,
        sample=SAMPLE,
    output:
        f"{OUT}/targets.parquet",
    log:
        f"{LOGS}/targets.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("targets", data=DATA, made_by=MADE_BY),
    shell:
        RUN_STEP


TRUTH = {"benchmark": BENCHMARK, "sample": SAMPLE, "targets": rules.targets.output[0]}

if PLAN.is_multi_stage:

    rule reference_tree:
        """Making the benchmark tree."""
        input:
            stamp("reference_tree"),
            **TRUTH,
        output:
            BENCHMARK_TREE,
        log:
            f"{LOGS}/reference_tree.log",
        conda:
            CONDA
        threads: 1
        resources:
            **needs("reference_tree"),
        params:
            step=step("reference_tree", data=DATA, made_by=MADE_BY, settings=PLAN.benchmark_tree),
        shell:
            RUN_STEP
