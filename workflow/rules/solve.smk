rule solve:
    """One costly solve, or the cheap ones of a series: a file for each."""
    input:
        inputs("solve"),
    output:
        directory("results/solves/{name}"),
    log:
        "results/logs/{name}.log",
    wildcard_constraints:
        name=names("solve"),
    priority: lambda wildcards: -round(plan.jobs["solve"][wildcards.name].seconds)  # cheapest first
    threads: lambda wildcards: plan.jobs["solve"][wildcards.name].threads
    resources:
        mem_mb=memory("solve"),
        runtime=minutes("solve"),
    params:
        spec=spec("solve"),
    script:
        "../scripts/solve.py"
