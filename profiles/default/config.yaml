# Snakemake reads this by itself, for every run.
scheduler: greedy # the default one takes longer to choose than most jobs take to run
rerun-incomplete: true
keep-going: true
nolock: true # workflow/rules/common.smk takes a lock that a killed run cannot leave behind
