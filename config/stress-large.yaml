# The networks of stress.yaml at 50 replicates, for false shares with narrow intervals: 6,084 fits.
# Its seed is its own, so no network is shared with that study.
# See what it takes with: python -m pfgcg_study estimate config/stress-large.yaml
# It needs an extra: pip install -e '.[study,pcmci]'

seed: 2
replicates: 50
holdout: 0
lags: [2]
keep_draws: false

datasets:
  # A replicate has the same network under every departure.
  stress:
    label: Stressed network
    departure: [clean, coupled_shocks, chained_shocks, dense_shocks, twin_shocks, common_shocks, instant_links,
      heavy_tails, volatility, hidden_driver, delayed_driver, sensor_noise, outliers, skew, drift, level_shift,
      seasons, four_at_once]
  unlinked_together: {kind: stress, label: "No link, four at once", links: 0, departure: four_at_once}
  unlinked:
    kind: stress
    label: No link, each in turn
    links: 0
    replicates: 64
    in_turn: true
    coupled_shocks: 1
    chained_shocks: 1
    dense_shocks: 1
    twin_shocks: 1
    common_shocks: 1
    instant_links: 1
    heavy_tails: 1
    volatility: 1
    hidden_driver: 1
    delayed_driver: 1
    sensor_noise: 1
    outliers: 1
    skew: 1
    drift: 1
    level_shift: 1
    seasons: 1

methods:
  robust: {}
  # The others get the series as a careful user would prepare them: logs where they are skewed, and then
  # without their monthly means or any wave longer than ten years.
  var_f: &careful {log_skewed: true, deseasonalize: true, smooth_trend: 120}
  # PCMCI+ as its own graph, and cut at a false discovery rate.
  pcmci_plus: &plus {<<: *careful, method: pcmci, variant: plus, pc_alpha: 0.01, label: PCMCI+, time_limit: 60}
  pcmci_plus_rate: {<<: *plus, keep: rate, label: "PCMCI+, at a rate"}
  varlingam: *careful
  var_f_raw: {method: var_f, label: "VAR F-test, unprepared"}  # shows what the preparation buys
