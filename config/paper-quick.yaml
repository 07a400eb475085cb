# Our own models on the paper's five benchmarks, at 3 lags, in about ten minutes on 2 cores.
# Its data are the first replicates of paper-cpu.yaml, which has every lag and every baseline.
# It needs an extra: pip install -e '.[study,pcmci]'

seed: 1
replicates: 2
lags: [3]
keep_draws: false

datasets:
  lorenz96_t100: {kind: lorenz96, length: 100}
  lorenz96_t500: {kind: lorenz96, length: 500}
  lotka_volterra_t200: {kind: lotka_volterra, length: 200}
  lotka_volterra_t500: {kind: lotka_volterra, length: 500}
  netsim: {}

methods:
  robust: {}
  gated: {}
  pfgcg: {}
  pcmci: {pc_alpha: 0.05}
  correlation: {}
  self_links: {}
