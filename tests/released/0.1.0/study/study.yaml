studies:
  study:
    payload:
      family: epr_permutation
      qubits: 2
    checks:
    - 0
    - 2
    noise:
      two_qubit: 0.01
    engines:
    - sample
    - exact
    shots: 1000
