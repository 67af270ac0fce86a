# The true values of SDDP's policies, and what shows how they converged and behave.


rule simulate:
    """Following the policies along the benchmark's paths."""
    input:
        time_limit("simulate"),
        **PROGRAM,
        benchmark_tree=BENCHMARK_TREE,
        luck=LUCK,
        solutions=rules.solve.output[0],
        cuts=rules.solve.output.cuts,
    output:
        VALUES,
        states=f"{WORK}/states/{BATCH}.parquet",
    log:
        f"{LOGS}/simulate/{BATCH}.log",
    conda:
        CONDA
    threads: STUDY.solver.threads
    resources:
        **needs("simulate"),
    params:
        step=step("simulate", model=MODEL, time=time_share("simulate")),
    shell:
        RUN_STEP


rule policies:
    """Gathering the policies' bounds and states."""
    input:
        stamp("design"),
        rounds=all_batches(rules.solve.output.rounds),
        reference=rules.reference.output.rounds,
        states=if_run("out_of_sample", all_batches(rules.simulate.output.states)),
    output:
        **results("convergence", *if_run("out_of_sample", ["states"])),
    log:
        f"{LOGS}/policies.log",
    localrule: True
    conda:
        CONDA
    params:
        step=step("policies", cells=[cell for cell in PLAN.cells for _ in PLAN.batches(cell)]),
    shell:
        RUN_STEP
