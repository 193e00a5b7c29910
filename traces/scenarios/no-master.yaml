# A switch connects while no controller is master, and keeps its stale table.
topology: ring.yaml
controllers:
  c1:
    run: >-
      TOPOLOGY=ring.yaml SYNC={sync}
      ../../contrib/cases/osken {port} quorum_replica.py
  c2:
    run: >-
      TOPOLOGY=ring.yaml PRIMARY={sync:c1}
      ../../contrib/cases/osken {port} quorum_replica.py
linger: 0 # The controllers have no timers.
keep-recoveries: true
events:
  - send: {from: h1, to: h2}
  - send: {from: h1, to: h4}
  - link-down: [s3:2, s4:3]
  - send: {from: h4, to: h3}
  - link-up: [s3:2, s4:3]
  - channel-down: s3
  - channel-up: s3
  - send: {from: h4, to: h3}
  - send: {from: h1, to: h4}
  - send: {from: h3, to: h4}
  - send: {from: h1, to: h2}
  - channel-down: s3
  - channel-up: s3
  - send: {from: h4, to: h3}
  - link-down: [s3:2, s4:3]
  - send: {from: h2, to: h3}
  - link-up: [s3:2, s4:3]
  - link-down: [s2:2, s3:3]
  - send: {from: h1, to: h3}
  - link-up: [s2:2, s3:3]
  - send: {from: h3, to: h2}
  - send: {from: h2, to: h3}
  - send: {from: h1, to: h3}
  - channel-down: s3
  - channel-up: s3
  - send: {from: h1, to: h3}
  - send: {from: h2, to: h1}
  - send: {from: h3, to: h2}
  - send: {from: h4, to: h2}
  - link-down: [s1:2, s2:3]
  - send: {from: h2, to: h3}
  - link-up: [s1:2, s2:3]
  - link-down: [s3:2, s4:3]
  - send: {from: h2, to: h1}
  - link-up: [s3:2, s4:3]
  - send: {from: h3, to: h2}
  - channel-down: s2
  - channel-up: s2
  - send: {from: h4, to: h1}
  - link-down: [s4:2, s1:3]
  - send: {from: h4, to: h1}
  - link-up: [s4:2, s1:3]
  - link-down: [s4:2, s1:3]
  - send: {from: h1, to: h3}
  - link-up: [s4:2, s1:3]
  - channel-down: s1
  - skip: 21s
  - skip: 12s
  - send: {from: h3, to: h1}
  - skip: 3s
  - skip: 2s
  - send: {from: h1, to: h3}
  - send: {from: h3, to: h1}
  - send: {from: h2, to: h1}
  - send: {from: h1, to: h3}
  - skip: 19s
  - skip: 4s
  - send: {from: h3, to: h1}
  - migrate: {host: h4, to: s2:4, announce: true}
  - skip: 7s
  - send: {from: h1, to: h3}
  - skip: 13s
  - send: {from: h2, to: h3}
  - skip: 29s
  - send: {from: h1, to: h2}
  - skip: 17s
  - skip: 22s
  - skip: 20s
  - send: {from: h1, to: h3}
  - skip: 16s
  - send: {from: h3, to: h1}
  - sync-down: [c1, c2]
  - channel-up: s1
  - sync-up: [c1, c2]
  - skip: 5s
  - channel-down: s3
  - channel-up: s3
  - send: {from: h3, to: h1}
  - channel-down: s3
  - channel-up: s3
  - channel-down: s2
  - channel-up: s2
  - channel-down: s2
  - channel-up: s2
  - send: {from: h3, to: h1}
  - send: {from: h2, to: h1}
  - send: {from: h1, to: h3}
  - send: {from: h2, to: h1}
  - send: {from: h1, to: h2}
  - channel-down: s2
  - channel-up: s2
  - send: {from: h1, to: h2}
  - send: {from: h1, to: h3}
  - channel-down: s2
  - channel-up: s2
  - channel-down: s2
  - channel-up: s2
  - channel-down: s2
  - channel-up: s2
  - send: {from: h3, to: h2}
  - send: {from: h1, to: h2}
  - channel-down: s2
  - channel-up: s2
  - channel-down: s2
  - channel-up: s2
  - channel-down: s3
  - channel-up: s3
  - send: {from: h3, to: h1}
  - channel-down: s2
  - channel-up: s2
