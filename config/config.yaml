# The example study. README.md in this folder describes every key.
studies:
  example:                                  # writes results/example/rates.{parquet,csv,png}
    payload: {file: circuits/mirror.qasm}   # relative to this file
    kind: [one_sided, two_sided]            # a list sweeps
    connectivity: line
    checks: {from: 0, to: 10}
    instances: 5                            # independent draws of the checks
    noise: {two_qubit: [1e-3, 3e-3]}
    engines: [sample, markov]
    shots: 1e6
    seed: 1
