# Beyond the paper: its random checks beside searched and spacetime ones, on a current device.
studies:
  beyond:
    payload: {family: random_clifford, qubits: 10}
    kind: [one_sided, spacetime]
    select: [random, search]
    effort: 0.3
    checks: [0, 1, 2, 3, 4, 5, 6, 7]
    instances: 3
    noise: {backend: fake_kingston}
    engines: [exact]
    seed: 1
