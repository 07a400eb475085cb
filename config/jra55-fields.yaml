# The climate study on indices computed from JRA-55's own files. Change the paths to yours.
# docs/climate.md says which products to get, and how to use ERA5, NCEP or CMIP output instead.

seed: 1

climate:
  # With only some fields, keep only their indices.
  indices: [AO, IOD, MEI, NAO+, AR, SCAND, NAO-, PNA, PSA1, PSA2, SAM, RMM1, RMM2]
  base_period: ["1979-01-01", "2001-12-30"]
  analysis_period: [1960-01, 2005-11]
  seed: 0 # of the regimes' k-means
  anomaly_months: [1998-04, 1988-08]
  fields:
    z500: data/jra55/anl_p125/*/anl_p125.007_hgt.*
    u850: data/jra55/anl_p125/*/anl_p125.033_ugrd.*
    u200:
      files: data/jra55/anl_p125/*/anl_p125.033_ugrd.*
      level: 250 # as in the published series
    slp: data/jra55/anl_surf125/*/anl_surf125.002_prmsl.*
    u10: data/jra55/anl_surf125/*/anl_surf125.033_ugrd.*
    v10: data/jra55/anl_surf125/*/anl_surf125.034_vgrd.*
    sst: data/jra55/fcst_surf125/*/fcst_surf125.118_brtmp.*
    olr: data/jra55/fcst_phy2m125/*/fcst_phy2m125.212_ulwrf.*

datasets:
  jra55:
    label: JRA-55
    lags: [6]

methods:
  pfgcg:
    V: [1, 2, 3]
    iterations: 10000
  robust: {}
