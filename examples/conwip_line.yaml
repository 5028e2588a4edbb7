# An invented line that is run with CONWIP cards: a new job starts when one is finished.
format: 1
time_unit: minutes
stations:
  - {name: saw, mean: 2, scv: 0.3}
  - {name: mill, mean: 5, scv: 0.5, servers: 2, breakdowns: {mttf: 400, mttr: 20}}
  - {name: cure, mean: 10, scv: 0, servers: unlimited}
  - {name: pack, mean: 2.2, scv: 1}
routes:
  - {from: saw, to: mill}
  - {from: mill, to: cure}
  - {from: cure, to: pack}
sources:
  - {name: cards, to: saw, population: 8}
