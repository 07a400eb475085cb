usage:
  mandatory-flags:
    desc: >-
      No flag is needed. The rules import the package pfgcg, so install it beside Snakemake, from
      this repository at the revision that you deploy and with its extra `study`.
    flags:
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
