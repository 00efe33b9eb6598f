rule write_table:
    """A table, with the printed numbers beside ours."""
    input:
        inputs("write_table"),
    output:
        csv="results/{name}.csv",
        tex="results/{name}.tex",
    wildcard_constraints:
        name=names("write_table"),
    resources:
        mem_mb=memory("write_table"),
        runtime=minutes("write_table"),
    params:
        spec=spec("write_table"),
    script:
        "../scripts/write_table.py"
