# The paper's fMRI benchmark, on its very data: NetSim simulation 3, subjects 0 to 4.

seed: 1
replicates: 5
lags: [1, 3, 5]

datasets:
  netsim: {}

methods:
  pfgcg:
    V: [1, 2, 3]
    iterations: 10000
  var_f: {freedom: system}  # the degrees of freedom of statsmodels, as in the paper
  self_links: {}
