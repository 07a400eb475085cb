# The departures of stress.yaml crossed with the length of the record: 72 cells and 10,512 fits.
# The quick rivals are fitted to every replicate, and `robust` to the first few of each cell.
# It needs an extra: pip install -e '.[study,pcmci]'

seed: 3
replicates: 28
holdout: 0
lags: [2]
keep_draws: false

datasets:
  stress:
    label: Stressed network
    departure: [clean, coupled_shocks, chained_shocks, dense_shocks, twin_shocks, common_shocks, instant_links,
      heavy_tails, volatility, hidden_driver, delayed_driver, sensor_noise, outliers, skew, drift, level_shift,
      seasons, four_at_once]
    length: [125, 250, 500, 1000]

methods:
  robust: {replicates: 6}  # A larger number adds only the fits that are new.
  # The others get the series as a careful user would prepare them: logs where they are skewed, and then
  # without their monthly means or any wave longer than ten years.
  var_f: &careful {log_skewed: true, deseasonalize: true, smooth_trend: 120}
  # PCMCI+ as its own graph, and cut at a false discovery rate.
  pcmci_plus: &plus {<<: *careful, method: pcmci, variant: plus, pc_alpha: 0.01, label: PCMCI+, time_limit: 60}
  pcmci_plus_rate: {<<: *plus, keep: rate, label: "PCMCI+, at a rate"}
  varlingam: *careful
  var_f_raw: {method: var_f, label: "VAR F-test, unprepared"}  # shows what the preparation buys
