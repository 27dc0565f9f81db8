studies:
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

  # Figs. 18 to 20. No snapshot of ibm_ithaca exists, so an emulated ibm_brooklyn stands in for it.
  paper_fig18: &characterised
    payload: {family: empty, qubits: 1}
    kind: readout
    checks: {from: 0, to: 10}
    noise: {backend: fake_brooklyn}
    chain: [10, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
    engines: [transitions]
    hardware: &where {on: emulator}
    seed: 1

  paper_fig19: &repeated
    <<: *characterised
    decoding: [unanimous, majority]
    engines: [hardware]
    hardware: {<<: *where, twirls: 128, measure: barrier, boost: [0, 0.1, 0.3]}
    shots: 131072

  paper_fig19_settings:
    <<: *repeated
    decoding: unanimous
    hardware:
      - {<<: *where, twirls: 128, measure: at_once}
      - {<<: *where, twirls: 128, measure: barrier, decoupling: [false, true]}

  paper_fig19_chain: *characterised
  paper_fig20: *characterised
