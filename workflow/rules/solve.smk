rule solve:
    """One costly solve, or the cheap ones of a series: a file for each."""
    input:
        inputs("solve"),
    output:
        directory("results/solves/{name}"),
    wildcard_constraints:
        name=names("solve"),
    params:
        spec=spec("solve"),
    log:
        "results/logs/{name}.log",
    threads: lambda wildcards: plan.jobs["solve"][wildcards.name].threads
    resources:
        mem_mb=memory("solve"),
        runtime=minutes("solve"),
    script:
        "../scripts/solve.py"
