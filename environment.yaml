# From the checkout: conda env create --file environment.yaml && conda activate poolwise
# The jobs run in Snakemake's own environment, so this one holds both.
name: poolwise
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11,<3.14
  - pip
  - pip:
      - --constraint requirements.lock
      - .
