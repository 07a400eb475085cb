# Linear networks of 12 series and 1,000 months, each with an everyday departure from a clean VAR.
# No method is told of the departure, and one setting of each serves all, so no rows are held out.
# It needs an extra: pip install -e '.[study,pcmci]'

seed: 1
replicates: 6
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
    replicates: 12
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
  gated: {}
  pfgcg: {}
  var_f: {}
  # PCMCI+ as its own graph, and cut at a false discovery rate.
  pcmci_plus: &plus {method: pcmci, variant: plus, pc_alpha: 0.01, label: PCMCI+, time_limit: 60}
  pcmci_plus_rate: {<<: *plus, keep: rate, label: "PCMCI+, at a rate"}
  varlingam: {}
  dynotears: {}
