# How accuracy grows with the length of the record, T, on a nonlinear and a linear system.
# It needs the extras: pip install -e '.[study,pcmci]'

seed: 1
replicates: 3
lags: [2]
keep_draws: false

datasets:
  lorenz96: {variables: 20, length: [50, 100, 250, 1000]}
  sparse_var: {order: 2, length: [50, 100, 250, 1000]}

methods:
  gated: {}
  pfgcg: {V: 1}
  pcmci: {}
  var_f: {}
  self_links: {}
