format: 1
stations:
- name: fill
  service: {mean: 1.0, scv: 0.0}
  breakdowns:
  - {mttf: 20.0, mttr: 0.5, repair_scv: 0.25, name: jam}
  - {mttf: 2000.0, mttr: 60.0, name: motor}
- name: cap
  buffer: 20
  service: {mean: 0.75, scv: 0.0}
  breakdowns: {mttf: 5000.0, mttr: 30.0, clock: calendar}
- name: pack
  buffer: 10
  service: {mean: 0.5, scv: 0.0}
  breakdowns:
  - {mttf: 5000.0, mttr: 30.0, clock: calendar}
  - {mttf: 5000.0, mttr: 30.0, clock: calendar}
  - {mttf: 20.0, mttr: 0.5, repair_scv: 0.25, name: jam}
routes:
- {from: fill, to: cap}
- {from: cap, to: pack}
