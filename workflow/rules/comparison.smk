rule compare_with_print:
    """A verdict on each printed number, of all papers or of one."""
    input:
        inputs("compare_with_print"),
    output:
        "results/{name}.csv",
    wildcard_constraints:
        name=names("compare_with_print"),
    resources:
        mem_mb=memory("compare_with_print"),
        runtime=minutes("compare_with_print"),
    params:
        spec=spec("compare_with_print"),
    script:
        "../scripts/compare_with_print.py"
