# The paper's synthetic VAR and its five benchmarks, as far as 2 cores can take them.
# It needs the extras: pip install -e '.[study,deep,pcmci]'

seed: 1
replicates: 5
lags: [1, 3, 5]

datasets:
  var: {lags: [6], methods: [pfgcg, var_f, self_links]}
  lorenz96_t100: {kind: lorenz96, length: 100}
  lorenz96_t500: {kind: lorenz96, length: 500}
  lotka_volterra_t200: {kind: lotka_volterra, length: 200}
  lotka_volterra_t500: {kind: lotka_volterra, length: 500}
  netsim: {}

methods:
  pfgcg:
    V: [1, 2, 3]
    iterations: 10000
  robust: {}
  gated: {}
  gated_plain: {method: gated, row_weights: false, coupled_pairs: false, label: "Gated, no screens"}
  var_f: {freedom: system}  # the degrees of freedom of statsmodels, as in the paper
  bvar_diffuse: {}
  bvar_conjugate:
    iterations: 10000
    chains: 1
  # The deep methods get small grids, and train for fewer, larger steps than in the paper.
  sru:
    mu2: [0.15, 0.4]
    epochs: 300
    learning_rate: 0.02
  esru:
    mu2: [0.15, 0.4]
    epochs: 300
    learning_rate: 0.02
  gvar:
    sparsity: [0.3, 3.0]
    smoothness: [0.01, 0.075]
    epochs: 50
    learning_rate: 0.002
  pcmci:
    pc_alpha: 0.05
  pcmci_plus: {method: pcmci, variant: plus, pc_alpha: 0.01, label: PCMCI+, time_limit: 30}
  correlation: {}
  self_links: {}
