# Links that are not polynomials, heavy tails, weak linear links, and data with no links at all.
# It needs the extras: pip install -e '.[study,deep,pcmci]'

seed: 1
replicates: 5
lags: [3]
keep_draws: false

datasets:
  saturating: {methods: &main [robust, gated, pfgcg, sru, gvar, pcmci, self_links]}
  even: {methods: *main}
  oscillators: {methods: *main}
  student: {}
  sparse_var: {methods: *main}
  white_noise: {kind: sparse_var, label: White noise, parents: 0, memory: 0, methods: [gated]}
  independent_ar1: {kind: sparse_var, label: Independent AR(1), parents: 0, memory: 0.8, methods: [gated]}

methods:
  robust: {}
  gated: {}
  gated_student: {method: gated, noise: student, label: Gated (Student-t)}
  pfgcg:
    V: [1, 2]
  # The nonlinear rivals, with small grids.
  sru: {mu2: [0.05, 0.15, 0.4], epochs: 300, learning_rate: 0.02}
  gvar: {sparsity: [0.03, 0.3], smoothness: 0.01, epochs: 50, learning_rate: 0.002}
  pcmci: {}
  self_links: {}
