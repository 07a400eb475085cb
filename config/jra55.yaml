# The paper's climate study: 13 monthly indices of the JRA-55 reanalysis, as published by Harries
# and O'Kane. To compute the indices from gridded fields instead, start from jra55-fields.yaml.

seed: 1

climate:
  analysis_period: [1960-01, 2005-11]

datasets:
  jra55:
    label: JRA-55
    lags: [6]

methods:
  pfgcg:
    V: [1, 2, 3] # chosen by held-out MSE, then fitted again on the whole record
    iterations: 10000
  robust: {}
