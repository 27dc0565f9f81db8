# The paper as studies. The figure figNN draws those named paper_figNN and paper_figNN_*.
studies:
  paper_fig05:
    payload: {family: random_clifford, qubits: 20}
    kind: [one_sided, two_sided]
    connectivity: [all_to_all, line]
    checks: {from: 0, to: 20}
    instances: 20
    noise: {two_qubit: 1e-3}
    engines: [sample, markov]
    shots: 1e5
    seed: 1
