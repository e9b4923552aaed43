# conda env create -f environment.yml && conda activate mortcause && make report
# The packages are the locked ones that .venv gets. make adds mortcause itself, which pip will not install
# in the same step as hashed requirements.
name: mortcause
channels:
  - conda-forge
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - -r requirements.lock
