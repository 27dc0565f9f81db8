# What the target `reproduction` needs beyond the figures.
studies:
  # The closing claim.
  paper_reproduction_fifty: &fifty
    payload: {family: random_clifford, qubits: 50}
    kind: one_sided
    connectivity: line
    checks: 20
    noise: {two_qubit: 1e-3}
    engines: [exact]
    seed: 1

  paper_reproduction_conjugated:
    <<: *fifty
    payload: {family: conjugated_clifford, qubits: 50}
    kind: two_sided

  # Payloads of 5 and 40 gates, in each region of Fig. 10(a).
  paper_reproduction_regions:
    payload: {family: repeated_cnot, qubits: 10, depth: [1, 8]}
    kind: two_sided
    checks: [0, 10, 20]
    instances: 4
    noise: {two_qubit: [0.01, 0.06]}
    engines: [exact]
    seed: 1

  # Fig. 11(a) with many draws of the checks.
  paper_reproduction_draws: &washington
    payload: {family: random_clifford, qubits: 10}
    kind: [one_sided, two_sided, flagged]
    connectivity: all_to_all
    chain: [35, 47, 48, 49, 50, 51, 36, 32, 31, 30, 29, 28, 27, 26, 25, 24, 34, 43, 42, 41, 40, 39,
      38, 37, 52, 56, 57, 58, 59, 60, 61, 62, 63, 64, 65, 66, 73, 85, 84, 83, 92, 102, 101, 100,
      110, 118, 117, 116, 115, 114]
    checks: [5, 10, 15]
    instances: 16
    cover: true
    noise: &noise {backend: fake_washington, scale: {gate: 0.3, idle: 0.2}, noiseless: [payload_idle]}
    engines: [markov, exact]
    payload_error: bound
    seed: 1

  # Fig. 11(a) as its caption has it: a fifth of T1 and T2.
  paper_reproduction_caption:
    <<: *washington
    kind: two_sided
    checks: [0, 10]
    instances: 1
    noise: {<<: *noise, scale: {gate: 0.3, idle: 5}}
    engines: [exact]
