relays:
  - {listen: "punix:switches", controller: "unix:controller"}
  - {listen: "punix:controllers", to-switch: "unix:switch"}
dump-tables: true
write: ring
segment-size: 100M
segments: 20
exclude-type: [echo]
snap-length: 128
metrics: metrics.prom
datastores:
  - {name: d1, switch: 1, port: 9, agent: "unix:d1.sock", flow-cutoff: 20k}
mirror: {match: [arp], sample-flows: 2, time-markers: 50ms, flow-markers: true}
