"""The workflow's work: config, cases, solves, errors, datasets and the comparison with print."""
