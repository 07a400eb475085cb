# The networks of stress.yaml at 50 replicates, for false shares with narrow intervals: 3,240 fits.
# Its seed is its own, so no network is shared with that study.
# See what it takes with: python -m pfgcg_study estimate config/stress-large.yaml
# It needs an extra: pip install -e '.[study,pcmci]'

seed: 2
replicates: 50
holdout: 0
lags: [2]
keep_draws: false

datasets:
  clean: {kind: stress, label: Clean}
  common_shocks: {kind: stress, label: Common shocks, common_shocks: 1}
  heavy_tails: {kind: stress, label: Heavy tails, heavy_tails: 1}
  sensor_noise: {kind: stress, label: Sensor noise, sensor_noise: 1}
  outliers: {kind: stress, label: Shared outliers, outliers: 1}
  skew: {kind: stress, label: Skew, skew: 1}
  volatility: {kind: stress, label: Changing volatility, volatility: 1}
  hidden_driver: {kind: stress, label: Hidden driver, hidden_driver: 1}
  delayed_driver: {kind: stress, label: Delayed hidden driver, delayed_driver: 1}
  instant_links: {kind: stress, label: Same-time links, instant_links: 1}
  drift: {kind: stress, label: Drift, drift: 1}
  level_shift: {kind: stress, label: Shift in level, level_shift: 1}
  seasons: {kind: stress, label: Seasons, seasons: 1}
  together: &together
    {kind: stress, label: Four at once, hidden_driver: 1, instant_links: 1, volatility: 1, seasons: 1}
  unlinked_together: {<<: *together, label: "No link, four at once", links: 0}
  unlinked:
    kind: stress
    label: No link, each in turn
    links: 0
    replicates: 60
    in_turn: true
    common_shocks: 1
    heavy_tails: 1
    sensor_noise: 1
    outliers: 1
    skew: 1
    volatility: 1
    hidden_driver: 1
    delayed_driver: 1
    instant_links: 1
    drift: 1
    level_shift: 1
    seasons: 1

methods:
  robust: {}
  var_f: {}
  pcmci_plus_rate: {method: pcmci, variant: plus, pc_alpha: 0.01, keep: rate, label: "PCMCI+, at a rate", time_limit: 60}
  varlingam: {}
