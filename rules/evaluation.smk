# True values: of the mean scenario's solution, and with two stages of each tree's.

from sceneval.plan.evaluation import anchor_parts, batch_parts, evaluation_of

EVALUATION = PLAN.tracked("evaluation")
ANCHORS = {"anchors": [], "anchor_costs": []}

if evaluation_of(PLAN).is_subsampled:

    rule anchors:
        """Solving for the anchors of the subsample."""
        input:
            time_limit("anchors"),
            stamp("anchors"),
            **MODEL_AND_TRUTH,
        output:
            f"{WORK}/anchors.parquet",
        log:
            f"{LOGS}/anchors.log",
        # Every evaluation waits for these.
        priority: 1
        conda:
            CONDA
        threads: STUDY.solver.threads
        resources:
            **needs("anchors"),
        params:
            step=step(
                "anchors",
                model=MODEL,
                data=DATA,
                made_by=MADE_BY,
                settings=PLAN.tracked("anchors"),
                time=time_share("anchors"),
            ),
        shell:
            RUN_STEP

    rule anchor_costs:
        """Trying the anchors on the whole benchmark."""
        input:
            time_limit("anchor_costs"),
            **PROGRAM,
            benchmark=BENCHMARK,
            anchors=rules.anchors.output[0],
        output:
            f"{WORK}/anchor_costs/{{part}}.parquet",
        log:
            f"{LOGS}/anchor_costs/{{part}}.log",
        priority: 1
        conda:
            CONDA
        threads: STUDY.solver.threads
        resources:
            **needs("anchor_costs"),
        params:
            step=step(
                "anchor_costs",
                model=MODEL,
                settings=PLAN.tracked("anchors"),
                time=time_share("anchor_costs"),
            ),
        shell:
            RUN_STEP

    ANCHORS = {
        "anchors": rules.anchors.output[0],
        "anchor_costs": [
            str(rules.anchor_costs.output[0]).format(part=part) for part in anchor_parts(PLAN)
        ],
    }


rule baseline:
    """Solving for the mean scenario."""
    input:
        time_limit("baseline"),
        stamp("baseline"),
        stamp("evaluation"),
        **MODEL_AND_TRUTH,
        **ANCHORS,
        benchmark_tree=if_run("out_of_sample", BENCHMARK_TREE),
        luck=LUCK,
    output:
        f"{WORK}/baseline.parquet",
    log:
        f"{LOGS}/baseline.log",
    conda:
        CONDA
    threads: STUDY.solver.threads
    resources:
        **needs("baseline"),
    params:
        step=step(
            "baseline",
            model=MODEL,
            data=DATA,
            made_by=MADE_BY,
            settings=PLAN.baseline,
            evaluation=EVALUATION,
            time=time_share("baseline"),
        ),
    shell:
        RUN_STEP


if not PLAN.is_multi_stage:
    # In a part's name, `batch` is its own range of the replications in `whole`.
    VALUE_PART = "{method}/{shape}/{whole}/{batch}"
    EVALUATE = step(
        "evaluate",
        model=MODEL,
        settings=EVALUATION,
        time=time_share("evaluate"),
    )

    rule evaluate_part:
        """Finding true values for a part of a batch."""
        input:
            time_limit("evaluate"),
            stamp("evaluation"),
            **PROGRAM,
            **ANCHORS,
            benchmark=BENCHMARK,
            solutions=str(rules.solve.output[0]).replace("{batch", "{whole"),
            parts=[],
        output:
            f"{WORK}/value_parts/{VALUE_PART}.parquet",
        log:
            f"{LOGS}/evaluate_part/{VALUE_PART}.log",
        wildcard_constraints:
            whole=r"\d+-\d+",
        conda:
            CONDA
        threads: STUDY.solver.threads
        resources:
            **needs("evaluate_part"),
        params:
            step=EVALUATE,
        shell:
            RUN_STEP

    rule evaluate:
        """Finding true values."""
        input:
            time_limit("evaluate"),
            stamp("evaluation"),
            **PROGRAM,
            **ANCHORS,
            benchmark=BENCHMARK,
            solutions=rules.solve.output[0],
            parts=lambda wildcards: [
                f"{WORK}/value_parts/{wildcards.method}/{wildcards.shape}/{wildcards.batch}/{part}.parquet"
                for part in batch_parts(PLAN, wildcards.batch)
            ],
        output:
            VALUES,
        log:
            f"{LOGS}/evaluate/{BATCH}.log",
        conda:
            CONDA
        threads: STUDY.solver.threads
        resources:
            **needs("evaluate"),
        params:
            step=EVALUATE,
        shell:
            RUN_STEP
