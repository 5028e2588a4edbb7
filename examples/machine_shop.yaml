# An invented machine shop. Products are listed with the highest priority first.
format: 1
time_unit: hours
stations:
  - {name: saw}
  - {name: lathe, servers: 3, setups: {time: {mean: 0.8, scv: 0.3}, every: 4}}
  - {name: mill, servers: 2, discipline: nonpreemptive, breakdowns: {mttf: 120, mttr: 6}}
  - {name: furnace, mean: 6, scv: 0, batch: {size: 8, minimum: 3}}
  - {name: grinder, discipline: nonpreemptive}
  - {name: plater, servers: unlimited, mean: 24, scv: 0.1}
  - {name: inspection}
products:
  - name: spare
    interarrival: {mean: 12, scv: 1}
    steps:
      - {station: lathe, mean: 2.5, scv: 1}
      - {station: mill, mean: 2, scv: 1}
      - {station: grinder, mean: 1, scv: 0.5}
      - {station: inspection, mean: 0.6, scv: 0.5}
  - name: shaft
    interarrival: {mean: 2.5, scv: 0.3}
    steps:
      - {station: saw, mean: 0.6, scv: 0.2}
      - {station: lathe, mean: 2.6, scv: 0.3}
      - {station: mill, mean: 0.8, scv: 0.3}
      - {station: furnace}
      - {station: grinder, mean: 1.2, scv: 0.3}
      - {station: inspection, mean: 0.4, scv: 0.5}
  - name: gear
    interarrival: {mean: 4, scv: 1}
    steps:
      - {station: saw, mean: 0.8, scv: 0.2}
      - {station: lathe, mean: 1.8, scv: 0.3}
      - {station: mill, mean: 2.2, scv: 0.3}
      - {station: furnace}
      - {station: lathe, mean: 0.7, scv: 0.3}
      - {station: grinder, mean: 1.3, scv: 0.3}
      - {station: inspection, mean: 0.7, scv: 0.5}
  - name: housing
    interarrival: {mean: 6, scv: 1}
    steps:
      - {station: mill, mean: 2.4, scv: 0.5}
      - {station: inspection, mean: 0.5, scv: 0.5}
      - {station: plater}
      - {station: mill, mean: 0.9, scv: 0.5}
      - {station: inspection, mean: 0.8, scv: 0.5}
