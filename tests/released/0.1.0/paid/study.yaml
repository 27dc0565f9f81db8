studies:
  study:
    payload:
      file: payload.qasm
    checks:
    - 0
    - 2
    noise:
      backend: ibm_loopback
    engines:
    - hardware
    shots: 200
    hardware:
      'on': ibm
      submit: true
      budget: 60
      twirls: 2
      decoupling: true
      job_shots: 200
