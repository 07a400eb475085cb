# Every experiment of the paper, with its full grids. It is for a cluster: see docs/cluster.md.
# It needs the extras: pip install -e '.[study,deep,pcmci]'

seed: 1
replicates: 5
lags: [1, 3, 5]

datasets:
  var:
    lags: [6]
    methods: [pfgcg, gated, var_f, self_links]
  lorenz96_t100: {kind: lorenz96, length: 100}
  lorenz96_t500: {kind: lorenz96, length: 500}
  lotka_volterra_t200: {kind: lotka_volterra, length: 200}
  lotka_volterra_t500: {kind: lotka_volterra, length: 500}
  netsim: {}
  jra55:
    label: JRA-55
    lags: [6]
    methods: [pfgcg, gated, var_f, self_links]

methods:
  pfgcg:
    V: [1, 2, 3]
    iterations: 10000
  gated: {}
  var_f: {freedom: system}  # the degrees of freedom of statsmodels, as in the paper
  bvar_diffuse: {}
  bvar_conjugate:
    iterations: 10000
  # The paper gives only the ends of each penalty's range. The points between are ours.
  sru:
    mu1: [0.01, 0.03, 0.05]
    mu2: [0.01, 0.03, 0.05]
    epochs: 2000
    learning_rate: 0.001
    decay: 0.1
    window: 50
    windows: 1
  esru:
    mu1: [0.01, 0.03, 0.05]
    mu2: [0.01, 0.03, 0.05]
    mu3: [0.01, 0.1, 1.0]
    epochs: 2000
    learning_rate: 0.001
    decay: 0.1
    window: 50
    windows: 1
  gvar:
    sparsity: [0.0, 0.75, 1.5, 2.25, 3.0]
    smoothness: [0.0, 0.01, 0.025, 0.075, 0.1]
    epochs: 1000
    learning_rate: 0.0001
    batch_size: 64
  # PCMCI is not in the paper.
  pcmci:
    variant: [pcmci, plus]
    pc_alpha: [0.01, 0.05, 0.2]
    time_limit: 3600
  self_links: {}
