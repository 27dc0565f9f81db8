# For conda users: `conda env create -f environment.yml`, then `pip install -e .` in it.
# Every job runs in that one environment, so Snakemake needs no `--sdm conda`.
name: cpc
channels: [conda-forge]
dependencies:
  - python>=3.11
  - c-compiler
  - pip
  - pip:
      - Cython>=3.1,<4
      - matplotlib>=3.9,<4
      - numpy>=2.0,<3
      - openqasm3>=1,<2
      - pandas>=2.2,<4
      - pyarrow>=17
      - pydantic>=2.9,<3
      - pygments>=2.18,<3
      - pylatexenc>=2.10,<3
      - pyyaml>=6,<7
      - qiskit>=2.6,<3
      - qiskit-aer>=0.18,<1
      - qiskit-ibm-runtime>=0.52,<1
      - qiskit-qasm3-import>=0.6,<1
      - rich>=13
      - scipy>=1.14,<2
      - seaborn>=0.13,<1
      - snakemake>=9.27,<10
      - stim>=1.16,<2
      - threadpoolctl>=3.5,<4
      - typer>=0.16,<1
