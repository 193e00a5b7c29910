version: 1
topology: snapshot/topology.yaml
tables: snapshot
openflow: 1.3
seed: 7
check: []
linger: 0
controllers:
  c1: {run: "$CONTROLLER {port} 0"}
  c2: {run: "$CONTROLLER {port} 0"}
events:
  - send: {from: h1, packet: "udp,udp_dst=53"}
  - impair: {link: s1:2, delay: 5ms, loss: 0.5}
  - link-down: [s1:2, s2:2]
  - link-up: s1:2
  - channel-down: [s1, c1]
  - channel-up: [s1, c1]
  - sync-down: [c1, c2]
  - sync-up: [c1, c2]
  - switch-down: s2
  - switch-up: s2
  - controller-down: c2
  - controller-up: c2
  - migrate: {host: h1, from: s1:1, to: s1:7, announce: true}
  - run: "true"
  - wait: 1ms
  - skip: 10s
  - invariants: invariants.yaml
