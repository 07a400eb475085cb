# snakemake --cores 2 [--configfile config/<study>.yaml] [--profile profiles/slurm]


include: "workflow/Snakefile"


# Snakemake does not take the default target of an included file.
rule study:
    default_target: True
    input:
        rules.all.input,
