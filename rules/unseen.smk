# What the replications and the benchmark cannot show: rare bad trees, lacking outcomes, a history's new rows.

from sceneval.plan.cells import slug
from sceneval.plan.study import FIRST_ASKED

FOLDS = f"{WORK}/folds/{{method}}/{{shape}}.parquet"
RESAMPLES = f"{WORK}/resamples.parquet"


rule rare_trees:
    """Searching for rare bad trees."""
    input:
        time_limit("rare_trees"),
        stamp("rare_trees"),
        **MODEL_AND_TRUTH,
        trees=first_batches(rules.trees.output.trees),
        solutions=first_batches(rules.solve.output[0]),
    output:
        f"{WORK}/rare_trees/{CELL}.parquet",
    log:
        f"{LOGS}/rare_trees/{CELL}.log",
    conda:
        CONDA
    threads: STUDY.solver.threads
    resources:
        **needs("rare_trees"),
    params:
        step=step(
            "rare_trees",
            model=MODEL,
            data=DATA,
            made_by=MADE_BY,
            method=method_of,
            cell=cell_of,
            most_trees=STUDY.tests.rare_trees.trees,
            time=time_share("rare_trees"),
        ),
    shell:
        RUN_STEP


rule unseen_outcomes:
    """Searching for outcomes that the benchmark lacks."""
    input:
        time_limit("unseen_outcomes"),
        **MODEL_AND_TRUTH,
        benchmark_tree=BENCHMARK_TREE,
        runs=RUNS,
        blocks=f"{WORK}/blocks.parquet",
        baseline=rules.baseline.output[0],
        first_trees=all_batches(rules.trees.output.trees, most=1),
        cuts=all_batches(rules.solve.output.cuts) if STUDY.by_sddp else [],
    output:
        **results("unseen_outcomes"),
    log:
        f"{LOGS}/unseen_outcomes.log",
    conda:
        CONDA
    threads: STUDY.solver.threads
    resources:
        **needs("unseen_outcomes"),
    params:
        step=step(
            "unseen_outcomes",
            model=MODEL,
            data=DATA,
            made_by=MADE_BY,
            methods={label: PLAN.tracked(f"method.{slug(label)}") for label in STUDY.methods},
            seed=STUDY.seed,
            horizon=PLAN.horizon,
            time=time_share("unseen_outcomes"),
        ),
    shell:
        RUN_STEP


if "holdout" in PLAN.tests:

    rule hold_out:
        """Testing on held-out rows."""
        input:
            time_limit("hold_out"),
            lambda wildcards: stamp(f"method.{wildcards.method}"),
            stamp("holdout"),
            stamp("data"),
            stamp("benchmark"),
            **PROGRAM,
            history=HISTORY,
        output:
            FOLDS,
        log:
            f"{LOGS}/hold_out/{{method}}/{{shape}}.log",
        conda:
            CONDA
        threads: STUDY.solver.threads
        resources:
            **needs("hold_out"),
        params:
            step=step(
                "hold_out",
                model=MODEL,
                data=DATA,
                made_by=MADE_BY,
                method=method_of,
                cell=cell_of,
                settings=PLAN.holdout,
                time=time_share("hold_out"),
            ),
        shell:
            RUN_STEP

    rule resample_history:
        """Solving resampled histories."""
        input:
            time_limit("resample_history"),
            stamp("resamples"),
            stamp("data"),
            **PROGRAM,
            history=HISTORY,
        output:
            RESAMPLES,
        log:
            f"{LOGS}/resample_history.log",
        conda:
            CONDA
        threads: STUDY.solver.threads
        resources:
            **needs("resample_history"),
        params:
            step=step(
                "resample_history",
                model=MODEL,
                data=DATA,
                settings=PLAN.resamples,
                time=time_share("resample_history"),
            ),
        shell:
            RUN_STEP
