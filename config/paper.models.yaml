# Section 4.5. Figs. 1 to 4, 9 and 10 need no study.
studies:
  paper_fig11: &washington
    payload: {family: random_clifford, qubits: 10}
    kind: [one_sided, two_sided, flagged]
    connectivity: all_to_all
    # The best 50 qubits in a row. The all-to-all device is drawn from them too.
    chain: [35, 47, 48, 49, 50, 51, 36, 32, 31, 30, 29, 28, 27, 26, 25, 24, 34, 43, 42, 41, 40, 39,
      38, 37, 52, 56, 57, 58, 59, 60, 61, 62, 63, 64, 65, 66, 73, 85, 84, 83, 92, 102, 101, 100,
      110, 118, 117, 116, 115, 114]
    checks: {from: 0, to: 20}
    cover: true
    noise:
      backend: fake_washington
      scale: {gate: 0.3, idle: [0.2, 0.6, 1]}
      noiseless: [payload_idle]
    engines: [sample, markov, exact]
    payload_error: bound
    shots: 1e7
    seed: 1

  paper_fig12: &thirty
    <<: *washington
    payload: {family: random_clifford, qubits: 30}
    noise:
      backend: fake_washington
      scale: {gate: 0.1, idle: 0.1, readout: 0.3}
      noiseless: [payload_idle]

  paper_fig12_exact_payload:
    <<: *thirty
    engines: [markov]
    payload_error: exact

  paper_fig13: &line
    <<: *washington
    connectivity: line
    noise: &scaled
      backend: fake_washington
      scale: [{gate: 0.3, idle: 0}, {gate: 0.3, idle: 0.2}, {gate: 0.5, idle: 0}]
      noiseless: [payload_idle]

  paper_fig13_noiseless_swaps:
    <<: *line
    kind: flagged
    noise: {<<: *scaled, noiseless: [payload_idle, flag_swaps]}
