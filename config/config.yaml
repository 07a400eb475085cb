# The default study: small, and with no data from the network. README.md here explains every key.

seed: 1
replicates: 2
lags: [2]

datasets:
  # To keep the study short, `robust` is fitted only to the network with a hidden driver.
  var:
    lags: [6]
    methods: &quick [pfgcg, gated, var_f, self_links]
  lorenz96:
    length: 500
    methods: *quick
  lotka_volterra:
    length: 500
    methods: *quick
  macro:
    methods: *quick
  hidden_driver: {kind: stress, hidden_driver: 1, label: A hidden driver}
  # A list is a factor, against which the report draws each score.
  sparse_var: {variables: 10, order: 2, length: [100, 300, 1000], methods: [gated, var_f]}

methods:
  robust: {}
  pfgcg:
    V: [1, 2]
    iterations: 6000
  gated: {}
  var_f: {}
  self_links: {}
