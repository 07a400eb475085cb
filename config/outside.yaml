# Benchmarks with a known graph that others made: rivers, genes, portfolios and fMRI. Then real series
# with planted links.
# One setting of each method serves them all, so no rows are held out.
# It needs an extra: pip install -e '.[study,pcmci]'

seed: 1
holdout: 0
lags: [3]
keep_draws: false

datasets:
  netsim1: &netsim1 {kind: netsim, simulation: 1, label: NetSim 1, replicates: 10, lags: 1, methods: &fmri [
    robust, robust_up, gated, pfgcg, correlation, partial_correlation, skew, skew_up, var_f, pcmci, pcmci_plus,
    pcmci_plus_05, pcmci_plus_rate, pcmci_plus_05_rate, varlingam, dynotears]}
  netsim2: &netsim2 {kind: netsim, simulation: 2, label: NetSim 2, replicates: 10, lags: 1, methods: *fmri}
  netsim3: &netsim3 {kind: netsim, simulation: 3, label: NetSim 3, replicates: 10, lags: 1, methods: *fmri}
  netsim4: {kind: netsim, simulation: 4, label: NetSim 4, replicates: 2, lags: 1, methods: *fmri}
  feedback: &feedback {kind: feedback, label: Feedback, replicates: 12, lags: 1, methods: *fmri}
  # The same recordings with series negated at random: what a method owes to knowing which way is up.
  netsim1_flipped: {<<: *netsim1, label: "NetSim 1, flipped", flip_signs: true, methods: &signed [
    robust, robust_up, skew, skew_up, pcmci_plus_05]}
  netsim2_flipped: {<<: *netsim2, label: "NetSim 2, flipped", flip_signs: true, methods: *signed}
  netsim3_flipped: {<<: *netsim3, label: "NetSim 3, flipped", flip_signs: true, methods: *signed}
  feedback_flipped: {<<: *feedback, label: "Feedback, flipped", flip_signs: true, methods: *signed}
  # On long or wide records PCMCI+ can use up its time, so they get one setting of it.
  finance: {replicates: 3, methods: &long [robust, robust_fewer_rows, gated, pfgcg, correlation, partial_correlation,
    var_f, pcmci_plus_rate, varlingam, dynotears]}
  danube: {label: Danube, lags: 2, methods: *long}
  flood: {label: "Flood, all 42", methods: &large [robust, gated, pfgcg, correlation, partial_correlation, var_f,
    pcmci_plus_rate, varlingam, dynotears]}
  flood5: {kind: flood, stations: 5, sample: 1, label: "Flood, sets of 5", replicates: 10, methods: [robust, gated, pfgcg,
    correlation, partial_correlation, var_f, pcmci_plus_rate, pcmci_plus_05_rate, varlingam, dynotears, var_sizes]}
  dream50: {kind: dream3, genes: 50, label: "DREAM3, 50", replicates: 5, lags: 1, methods: *large}
  dream100: {kind: dream3, genes: 100, label: "DREAM3, 100", replicates: 2, lags: 1, methods: *large}
  # Real series, shifted so that none drives another, with lagged links of known weight added.
  planted_macro: &planted {kind: planted, series: macro, label: "US economy, planted", weight: [0.1, 0.2, 0.4],
    order: 2, lags: 2, replicates: 10, methods: [robust, gated, pfgcg, var_f, pcmci, pcmci_plus, pcmci_plus_05,
    pcmci_plus_rate, varlingam, dynotears]}
  planted_climate: {<<: *planted, series: jra55, label: "Climate indices, planted"}

methods:
  robust: {}
  robust_up: {method: robust, bursts: up, label: "Robust, bursts up"}
  robust_fewer_rows: {method: robust, effective_rows: auto, label: "Robust, fewer rows"}
  gated: {}
  pfgcg: {}
  correlation: {}
  partial_correlation: {}
  skew: {method: pairwise_skew, label: Skew rule}
  skew_up: {method: pairwise_skew, bursts: up, label: "Skew rule, bursts up"}
  var_f: {}
  pcmci: {time_limit: 60}
  # No one setting of PCMCI+ is best everywhere: two levels, each as its own graph and cut at a rate.
  pcmci_plus: &plus {method: pcmci, variant: plus, pc_alpha: 0.01, label: "PCMCI+, 0.01", time_limit: 60}
  pcmci_plus_05: {<<: *plus, pc_alpha: 0.05, label: "PCMCI+, 0.05"}
  pcmci_plus_rate: {<<: *plus, keep: rate, label: "PCMCI+, 0.01, at a rate"}
  pcmci_plus_05_rate: {<<: *plus, pc_alpha: 0.05, keep: rate, label: "PCMCI+, 0.05, at a rate"}
  varlingam: {time_limit: 60}
  dynotears: {time_limit: 60}
  # The flood's published best. Unlike the others it sees the rivers' sizes.
  var_sizes: {method: var_f, rank_by: coefficient, lags: 5, label: "VAR, unscaled"}
