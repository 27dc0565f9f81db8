# The paper as studies. The target figNN draws those named paper_figNN and paper_figNN_*.
# Figs. 1 to 4 and 7 to 10 need no study.
studies:
  # ---- Section 3: the Markov models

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

  paper_fig06:
    payload: {family: empty, qubits: 1}
    kind: readout
    checks: {from: 0, to: 15}
    decoding: [unanimous, majority]
    noise:
      readout: 0.3
      two_qubit:  # control and target flip independently, by 5%, 15% and 25%
        - {IX: 0.0475, XI: 0.0475, XX: 0.0025}
        - {IX: 0.1275, XI: 0.1275, XX: 0.0225}
        - {IX: 0.1875, XI: 0.1875, XX: 0.0625}
    engines: [sample, markov]
    shots: 1e6
    seed: 1

  # ---- Section 4.5: device noise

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

  # ---- Section 5, emulated. docs/paper/experiments.md says how to run it on a device.

  paper_fig14:
    payload: {family: empty, qubits: 1}
    checks: 0
    noise: {backend: fake_washington}
    chain: &chains
      - &chain1 [46, 47, 35, 28, 29, 30, 31, 32, 36, 51, 50, 49, 55, 68, 69, 70, 74, 89, 88, 87, 93,
                 106, 105, 104, 111, 122, 123, 124, 125, 126]
      - [44, 43, 42, 41, 40, 39, 38, 37, 52, 56, 57, 58, 59, 60, 61, 62, 63, 64, 65, 66, 73, 85, 86,
         87, 93, 106, 105, 104, 111, 122, 121, 120]
    engines: [exact]

  paper_fig15:
    payload: {family: repeated_cnot, qubits: [2, 4, 6, 8, 10], depth: 48}
    checks: {from: 0, to: 15}
    instances: 10
    noise: &device
      backend: fake_washington
      # What the target `emulator_fit` finds on chain 1 of Figs. 15 and 16.
      scale: {gate: 2.1, idle: 7.6, fitted_to: fake_washington}
    chain: *chains
    error: outcome
    engines: [hardware]
    hardware: &where {on: emulator}
    shots: 250000
    seed: 1

  paper_fig16:
    payload: {family: epr_permutation_kms, qubits: [2, 4, 6, 8, 10], per_instance: true}
    checks: {from: 0, to: 15}
    instances: 10
    noise: *device
    chain: *chains
    error: outcome
    engines: [hardware]
    hardware: *where
    shots: 250000
    seed: 1

  paper_fig17:
    payload: {family: epr_permutation_kms, qubits: [4, 6, 8]}
    kind: [one_sided, two_sided]
    paulis: z
    checks: {from: 0, to: 15}
    instances: 4
    noise: *device
    chain: *chain1
    error: outcome
    engines: [hardware]
    hardware: *where
    shots: 250000
    seed: 1

  # Figs. 18 to 20. No snapshot of ibm_ithaca exists, so an emulated ibm_brooklyn stands in for it.
  paper_fig18: &characterised
    payload: {family: empty, qubits: 1}
    kind: readout
    checks: {from: 0, to: 10}
    noise: {backend: fake_brooklyn}
    chain: [10, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
    engines: [transitions]
    hardware: &readout_on {on: emulator}
    seed: 1

  paper_fig19: &repeated
    <<: *characterised
    decoding: [unanimous, majority]
    engines: [hardware]
    hardware: {<<: *readout_on, twirls: 128, measure: barrier, boost: [0, 0.1, 0.3]}
    shots: 131072

  paper_fig19_settings:
    <<: *repeated
    decoding: unanimous
    hardware:
      - {<<: *readout_on, twirls: 128, measure: at_once}
      - {<<: *readout_on, twirls: 128, measure: barrier, decoupling: [false, true]}

  paper_fig19_chain: *characterised
  paper_fig20: *characterised

  # ---- What the target `reproduction` needs beyond the figures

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
  paper_reproduction_draws: &draws
    <<: *washington
    checks: [5, 10, 15]
    instances: 16
    noise: &noise
      backend: fake_washington
      scale: {gate: 0.3, idle: 0.2}
      noiseless: [payload_idle]
    engines: [markov, exact]
    shots: 1e5

  # Fig. 11(a) as its caption has it: a fifth of T1 and T2.
  paper_reproduction_caption:
    <<: *draws
    kind: two_sided
    checks: [0, 10]
    instances: 1
    noise: {<<: *noise, scale: {gate: 0.3, idle: 5}}
    engines: [exact]

  # ---- Beyond the paper: searched and spacetime checks, and the decoder

  beyond:
    payload: {family: random_clifford, qubits: 10}
    kind: [one_sided, spacetime]
    select: [random, search]
    effort: 0.3
    checks: {from: 0, to: 7}
    instances: 3
    noise: {backend: fake_kingston}
    engines: [exact]
    seed: 1

  # A graph state as large as the largest checked circuit that has run on a device.
  record:
    payload: {family: graph_state, qubits: 70, depth: 70}
    kind: spacetime
    select: search
    input: zero
    error: state
    checks: {from: 0, to: 30, step: 5}
    noise: {backend: fake_boston}
    engines: [exact]
    plot: fidelity
    seed: 1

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
