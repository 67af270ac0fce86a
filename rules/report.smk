# The summaries: tables, the verdict, figures and the report.


rule runs:
    """Gathering the results of all trees."""
    input:
        stamp("design"),
        **parts_of_runs(all_batches),
        periods=all_batches(rules.trees.output.periods) if HISTORY else [],
        search=FINISHED_SEARCH,
    output:
        **(results("chosen_periods") if HISTORY else {}),
        runs=RUNS,
        quality=f"{OUT}/tree_quality.parquet",
        decisions=f"{OUT}/decisions.parquet",
        blocks=f"{WORK}/blocks.parquet",
    log:
        f"{LOGS}/runs.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("runs", users_own=PLAN.users_own),
    shell:
        RUN_STEP


RESULT_OF_RUNS = {
    "runs": RUNS,
    "blocks": rules.runs.output.blocks,
    "reference": rules.reference.output[0],
    "baseline": rules.baseline.output[0],
}
RARE_TREES = if_run("rare_trees", cell_files(rules.rare_trees.output[0], FIRST_ASKED))


rule stability:
    """Summarising stability and gaps."""
    input:
        **RESULT_OF_RUNS,
        # Without true values, the trees tell what the mean scenario's solution loses.
        rare_trees=[] if "out_of_sample" in PLAN.tests else RARE_TREES,
    output:
        **results("stability", "baseline"),
    log:
        f"{LOGS}/stability.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("stability"),
    shell:
        RUN_STEP


rule table1:
    """Writing Table 1."""
    input:
        stability=rules.stability.output.stability,
        baseline=rules.stability.output.baseline,
        reference=rules.reference.output[0],
    output:
        **results("table1"),
        md=reported(f"{OUT}/table1.md", "table1", "Tables"),
        tex=f"{OUT}/table1.tex",
        txt=f"{WORK}/table1.txt",
    log:
        f"{LOGS}/table1.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("table1"),
    shell:
        RUN_STEP


rule solution_stability:
    """Comparing the root decisions."""
    input:
        decisions=rules.runs.output.decisions,
        reference=rules.reference.output[0],
    output:
        **results("solution_stability"),
    log:
        f"{LOGS}/solution_stability.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("solution_stability"),
    shell:
        RUN_STEP


rule cross_test:
    """Summarising the cross test."""
    input:
        stamp("design"),
        stamp("verdict"),
        cells=cell_files(rules.cross_evaluate.output[0], STUDY.tests.cross_test.trees),
        search=FINISHED_SEARCH,
    output:
        **results("cross_test", "cross_summary"),
    log:
        f"{LOGS}/cross_test.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("cross_test", cells=known_cells),
    shell:
        RUN_STEP


rule verdict:
    """Reaching the verdict."""
    input:
        stamp("facts"),
        [PLAN.stamp(scope) for scope in PLAN.verdict_rests_on],
        **RESULT_OF_RUNS,
        tree_quality=rules.runs.output.quality,
        cross_test=if_run("cross_test", rules.cross_test.output.cross_test),
        gap_intervals=if_run("gap_intervals", f"{OUT}/gap_intervals.parquet"),
        lower_bound=if_run("gap_intervals", f"{OUT}/lower_bound.parquet"),
        unseen_outcomes=if_run("unseen_outcomes", rules.unseen_outcomes.output.unseen_outcomes),
        rare_trees=RARE_TREES,
        folds=if_run("holdout", cell_files(FOLDS)),
        resamples=RESAMPLES if PLAN.resamples_history else [],
        targets=rules.targets.output[0],
        # Only to tell if they ran out of time.
        also_timed=[
            f"{OUT}/{test}.parquet" for test in ("information_value", "wasserstein") if test in PLAN.tests
        ],
        search=FINISHED_SEARCH,
    output:
        **results(
            "verdict",
            "verdict_checks",
            *if_run("out_of_sample", ["comparison", "ranking", "value_intervals"]),
            *if_run("rare_trees", ["rare_trees"]),
            *if_run("holdout", ["holdout"]),
            *(["search"] if STUDY.search else []),
        ),
        text=reported(f"{OUT}/verdict.txt", "verdict", "Verdict"),
    log:
        f"{LOGS}/verdict.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step(
            "verdict",
            facts=PLAN.facts,
            data=PLAN.data,
            sizes=sorted({size for shape in STUDY.shapes for size in shape}),
            rests_on=PLAN.verdict_rests_on,
        ),
    shell:
        RUN_STEP


rule figures:
    """Drawing values and gaps."""
    input:
        stamp("figures"),
        **{name: f"{OUT}/{name}.parquet" for name in ("convergence", "states") if name in PLAN.figures},
        runs=RUNS,
        stability=rules.stability.output.stability,
        baseline=rules.stability.output.baseline,
        reference=rules.reference.output[0],
        ranking=if_run("out_of_sample", f"{OUT}/ranking.parquet"),
    output:
        figure_files(["values", "spread", "gap", "gap_time", "ranking", "convergence", "states"]),
    log:
        f"{LOGS}/figures.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("figures", dpi=STUDY.figures.dpi),
    shell:
        RUN_STEP


rule tree_figures:
    """Drawing trees and decisions."""
    input:
        stamp("figures"),
        stability=rules.stability.output.stability,
        baseline=rules.stability.output.baseline,
        reference=rules.reference.output[0],
        decisions=rules.runs.output.decisions,
        tree_quality=rules.runs.output.quality,
        cross_test=if_run("cross_test", rules.cross_test.output.cross_test),
        first_trees=all_batches(rules.trees.output.trees, most=1),
        truth=BENCHMARK or if_run("out_of_sample", BENCHMARK_TREE),
        history=rules.read_data.output[0] if PLAN.is_cut else [],
        verdict=rules.verdict.output.verdict if PLAN.is_cut else [],
        chosen_periods=rules.runs.output.chosen_periods if PLAN.is_cut and HISTORY else [],
    output:
        figure_files(
            ["cross_test", "decisions", "quality", "margins", "tree", "profiles", "calendar", "duration"]
        ),
    log:
        f"{LOGS}/tree_figures.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("figures", dpi=STUDY.figures.dpi),
    shell:
        RUN_STEP


OWN_RULES = ("cross_test", "gap_intervals", "wasserstein", "information_value", "unseen_outcomes")
RESULTS = [
    *(rules.fit_pca.output if IS_FITTED else []),
    *([BENCHMARK] if STUDY.has_benchmark else []),
    *if_run("out_of_sample", [BENCHMARK_TREE]),
    *if_run("reference", [BENCHMARK_TREE]),
    *rules.targets.output,
    rules.reference.output[0],
    *(rules.policies.output if STUDY.by_sddp else []),
    *rules.runs.output,
    *rules.stability.output,
    *rules.table1.output,
    *rules.solution_stability.output,
    *(path for test in PLAN.tests if test in OWN_RULES for path in getattr(rules, test).output),
    *rules.verdict.output,
    *rules.figures.output,
    *rules.tree_figures.output,
]


rule provenance:
    """Recording what made the results."""
    input:
        stamp("provenance"),
        **parts_of_runs(all_batches),
        user_files=sorted({ancient(file) for scope in PLAN.scopes.values() for file in scope.files}),
        results=[
            *RESULTS,
            *([SOURCE] if SOURCE else []),
            *([SAMPLE] if SAMPLE else []),
            rules.compile_model.output[0],
        ],
    output:
        f"{OUT}/provenance.json",
    log:
        f"{LOGS}/provenance.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("provenance", config=STUDY.model_dump(mode="json")),
    shell:
        RUN_STEP


rule html_report:
    """Writing the report."""
    input:
        results=RESULTS,
        sentences=rules.verdict.output.text,
        provenance=rules.provenance.output[0],
    output:
        reported(f"{OUT}/report.html", "report", "Verdict"),
    log:
        f"{LOGS}/html_report.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("html_report"),
    shell:
        RUN_STEP
