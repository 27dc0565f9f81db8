# Figs. 14 to 17, on an emulated ibm_washington. docs/hardware.md says how to run them on a device.
studies:
  paper_fig14:
    payload: {family: empty, qubits: 1}
    checks: 0
    noise: &device {backend: fake_washington}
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
    noise: *device
    chain: *chains
    error: outcome
    engines: [hardware]
    hardware: &where {on: emulator}
    shots: 250000
    seed: 1

  paper_fig16:
    payload: {family: epr_permutation, qubits: [2, 4, 6, 8, 10], per_instance: true}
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
    payload: {family: epr_permutation, qubits: [4, 6, 8]}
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
