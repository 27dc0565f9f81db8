studies:
  paper_decoding:
    payload: {family: random_clifford, qubits: 20}
    kind: [one_sided, two_sided]
    connectivity: all_to_all
    checks: [16, 20]
    noise: {two_qubit: 1e-3}
    confidence: [null, 0.95, 0.9, 0.75, 0.5, 0.25, 0]
    engines: [sample]
    shots: 1e6
    seed: 1
