format: 1
time_unit: minutes
classes: [A, B, crate]
stations:
- name: mill
  servers: 2
  breakdowns: {mttf: 400.0, mttr: 20.0, crew: fitters}
  setups:
    time: {mean: 0.5, scv: 0.0}
    every: 1.0
    crew: operators
- name: move
  servers: unlimited
  service: {mean: 3.0, scv: 0.1, distribution: normal}
- name: oven
  service: {mean: 30.0, scv: 0.0}
  batch: {size: 6, minimum: 4}
- name: body
  service: {mean: 1.0, scv: 1.0}
  mix: {A: 0.6, B: 0.4}
- name: door
  service: {mean: 1.0, scv: 1.0}
  breakdowns:
  - {mttf: 20.0, mttr: 0.5, name: jam}
  - {mttf: 5000.0, mttr: 30.0, clock: calendar, name: power}
- name: join
  buffer: 2
  service: {mean: 1.0, scv: 1.0}
  assembly: true
- name: wash
  service: {mean: 1.0, scv: 1.0}
routes:
- {from: body, to: join}
- {from: door, to: join}
sources:
- {name: crates, to: wash, job_class: crate, population: 3}
products:
- name: shaft
  interarrival: {mean: 12.0, scv: 1.0}
  steps:
  - station: mill
    service: {mean: 6.0, scv: 0.3}
  - {station: move}
  - {station: oven}
  - station: mill
    service: {mean: 4.0, scv: 0.3}
- name: pin
  population: 2
  steps:
  - station: mill
    service: {mean: 1.0, scv: 1.0}
  - {station: move}
- name: spare
  process:
    d0:
    - [-0.03, 0.01]
    - [0.02, -0.1]
    d1:
    - [0.02, 0.0]
    - [0.0, 0.08]
  steps:
  - {station: move}
crews:
- {name: fitters}
- {name: operators, size: 2}
warnings: [The log covers only two weeks.]
