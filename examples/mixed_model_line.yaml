# An invented line that builds three models of bicycle. The cargo bike is the heavy one.
format: 1
time_unit: minutes
classes: [city, trekking, cargo]
stations:
  - name: Frame
    mix: {city: 0.54, trekking: 0.36, cargo: 0.1}
    service_by_class: {city: {mean: 4.0, scv: 0.1}, trekking: {mean: 4.4, scv: 0.1}, cargo: {mean: 6.0, scv: 0.1}}
  - name: Drive
    buffer: 1
    service_by_class: {city: {mean: 3.8, scv: 0.2}, trekking: {mean: 4.6, scv: 0.2}, cargo: {mean: 8.0, scv: 0.2}}
  - name: Wheels
    service: {mean: 3.6, scv: 0.3}
  - name: Fit
    assembly: true
    buffer: 1
    service_by_class: {city: {mean: 4.0, scv: 0.2}, trekking: {mean: 4.2, scv: 0.2}, cargo: {mean: 6.5, scv: 0.2}}
  - name: Cables
    servers: 2
    buffer: 1
    service_by_class: {city: {mean: 7.0, scv: 0.3}, trekking: {mean: 9.0, scv: 0.3}, cargo: {mean: 14.0, scv: 0.3}}
  - name: Test
    buffer: 1
    service_by_class: {city: {mean: 3.5, scv: 0.5}, trekking: {mean: 3.8, scv: 0.5}, cargo: {mean: 5.0, scv: 0.5}}
routes:
  - {from: Frame, to: Drive}
  - {from: Drive, to: Fit}
  - {from: Wheels, to: Fit}
  - {from: Fit, to: Cables}
  - {from: Cables, to: Test}
