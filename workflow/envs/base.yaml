# What jobs need under --sdm conda. The workflow itself gives them the code of pfgcg.
channels: [conda-forge]
dependencies:
  - python>=3.11,<3.15
  - charset-normalizer>=3.3
  - filelock>=3.13
  - jinja2>=3.1
  - jsonschema>=4.20
  - matplotlib-base>=3.8
  - netcdf4>=1.7
  - networkx>=3.2
  - numba>=0.62,<0.69
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2
  - pooch>=1.8
  - psutil>=5.9
  - pyyaml>=6
  - rdata>=1.0
  - scikit-learn>=1.5
  - scipy>=1.13
  - seaborn>=0.13
  - statsmodels>=0.14.4
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - xarray>=2025.1.1
  - xlrd>=2.0.1
