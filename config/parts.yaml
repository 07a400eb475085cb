# What each part of the robust model buys: it is switched off on the departure that it is for, on simulated
# fMRI, and for two parts on long records. The public data, and the fits to them with all parts,
# are those of outside.yaml.

seed: 1
replicates: 6
holdout: 0
lags: [2]
keep_draws: false

datasets:
  instant_links: {kind: stress, label: Same-time links, instant_links: 1, methods: [robust, no_instant]}
  hidden_driver: {kind: stress, label: Hidden driver, hidden_driver: 1, methods: [robust, no_drivers]}
  volatility: {kind: stress, label: Changing volatility, volatility: 1, methods: [robust, no_volatility]}
  drift: {kind: stress, label: Drift, drift: 1, methods: [robust, no_slow]}
  seasons: {kind: stress, label: Seasons, seasons: 1, methods: [robust, no_seasons]}
  skew: {kind: stress, label: Skew, skew: 1, methods: [robust, no_skew]}
  sensor_noise: {kind: stress, label: Sensor noise, sensor_noise: 1, methods: [robust, no_memory]}
  delayed_driver: {kind: stress, label: Delayed hidden driver, delayed_driver: 1, methods: [robust, no_background]}
  netsim2: {kind: netsim, simulation: 2, label: NetSim 2, replicates: 10, lags: 1}
  finance: {replicates: 3, lags: 3, methods: &long [robust, no_background, no_memory]}
  danube: {label: Danube, methods: *long}

methods:
  robust: {}
  no_instant: {method: robust, without: instant, label: Without instant}
  no_drivers: {method: robust, without: drivers, label: Without drivers}
  no_volatility: {method: robust, without: volatility, label: Without volatility}
  no_slow: {method: robust, without: slow, label: Without slow}
  no_seasons: {method: robust, without: seasons, label: Without seasons}
  no_skew: {method: robust, without: skew, label: Without skew}
  no_memory: {method: robust, without: memory, label: Without memory}
  no_background: {method: robust, without: background, label: Without background}
