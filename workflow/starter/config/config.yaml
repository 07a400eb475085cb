# A small study, with one example of each kind of file that you can add.
# README.md here explains every key. After an edit, snakemake runs only what has changed.

replicates: 5
lags: [1]
reference: ridge  # the method that the others are compared with
metrics: [metrics/signs.py]
figures: [figures/trade_off.py]

datasets:
  # A list is a factor, and factors are crossed: this entry has 4 cells.
  chain: {kind: datasets/chain.py, length: [100, 400], weight: [0.15, 0.3]}
  # mine: {path: mydata.csv, seeds: 3, halves: true}

methods:
  ridge: {method: methods/ridge.py, penalty: [1, 100]}  # held-out error selects a setting
  var_f: {}
  # robust: {}
  # in_r: {command: "Rscript methods/regression.R {data} {out} {lags}", time_limit: 60}
