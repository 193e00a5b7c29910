# A replica dies between storing an ACL and installing it.
topology: ring.yaml
controllers:
  c1:
    run: >-
      TOPOLOGY=ring.yaml STORE={state}/acls SYNC={sync} API={api}
      ../../contrib/cases/osken {port} acl_replica.py
  c2:
    run: >-
      TOPOLOGY=ring.yaml STORE={state}/acls PRIMARY={sync:c1}
      ../../contrib/cases/osken {port} acl_replica.py
linger: 0 # The controllers have no timers.
events:
  - link-down: [s4:2, s1:3]
  - send: {from: h1, to: h3}
  - link-up: [s4:2, s1:3]
  - skip: 1s
  - skip: 8s
  - send: {from: h3, to: h2}
  - send: {from: h1, to: h2}
  - link-down: [s3:2, s4:3]
  - send: {from: h1, to: h3}
  - link-up: [s3:2, s4:3]
  - send: {from: h2, to: h1}
  - skip: 28s
  - send: {from: h4, to: h3}
  - link-down: [s3:2, s4:3]
  - send: {from: h2, to: h4}
  - link-up: [s3:2, s4:3]
  - link-down: [s3:2, s4:3]
  - send: {from: h3, to: h1}
  - link-up: [s3:2, s4:3]
  - send: {from: h3, to: h4}
  - link-down: [s3:2, s4:3]
  - send: {from: h4, to: h3}
  - link-up: [s3:2, s4:3]
  - skip: 10s
  - link-down: [s1:2, s2:3]
  - send: {from: h1, to: h4}
  - link-up: [s1:2, s2:3]
  - skip: 18s
  - send: {from: h3, to: h1}
  - send: {from: h2, to: h1}
  - skip: 21s
  - skip: 14s
  - send: {from: h3, to: h4}
  - send: {from: h3, to: h1}
  - send: {from: h2, to: h4}
  - send: {from: h2, to: h1}
  - skip: 15s
  - link-down: [s1:2, s2:3]
  - send: {from: h3, to: h4}
  - link-up: [s1:2, s2:3]
  - send: {from: h3, to: h4}
  - send: {from: h3, to: h1}
  - skip: 25s
  - send: {from: h1, to: h2}
  - send: {from: h4, to: h2}
  - link-down: [s2:2, s3:3]
  - send: {from: h4, to: h3}
  - link-up: [s2:2, s3:3]
  - skip: 2s
  - skip: 10s
  - send: {from: h4, to: h1}
  - skip: 2s
  - link-down: [s2:2, s3:3]
  - send: {from: h2, to: h3}
  - link-up: [s2:2, s3:3]
  - controller-down: {controller: c1, at: flow_mod}
  - run:
      command: bash -c 'echo 1 1 02:00:00:00:00:03 >/dev/tcp/127.0.0.1/{api:c1}'
      invariants: tenants.yaml
  - send: {from: h3, to: h4}
  - send: {from: h1, to: h2}
  - send: {from: h2, to: h3}
  - link-down: [s3:2, s4:3]
  - send: {from: h2, to: h1}
  - link-up: [s3:2, s4:3]
  - skip: 18s
  - link-down: [s2:2, s3:3]
  - send: {from: h2, to: h1}
  - link-up: [s2:2, s3:3]
  - skip: 6s
  - send: {from: h1, to: h4}
  - send: {from: h4, to: h1}
  - link-down: [s2:2, s3:3]
  - send: {from: h1, to: h4}
  - link-up: [s2:2, s3:3]
  - send: {from: h2, to: h1}
  - link-down: [s2:2, s3:3]
  - send: {from: h2, to: h3}
  - link-up: [s2:2, s3:3]
  - link-down: [s3:2, s4:3]
  - send: {from: h2, to: h4}
  - link-up: [s3:2, s4:3]
  - link-down: [s2:2, s3:3]
  - send: {from: h4, to: h1}
  - link-up: [s2:2, s3:3]
  - link-down: [s1:2, s2:3]
  - send: {from: h3, to: h2}
  - link-up: [s1:2, s2:3]
  - send: {from: h3, to: h1}
  - skip: 23s
  - skip: 23s
  - link-down: [s3:2, s4:3]
  - send: {from: h3, to: h1}
  - link-up: [s3:2, s4:3]
  - send: {from: h1, to: h3}
  - send: {from: h3, to: h2}
  - send: {from: h1, to: h2}
  - link-down: [s2:2, s3:3]
  - send: {from: h2, to: h3}
  - link-up: [s2:2, s3:3]
  - link-down: [s3:2, s4:3]
  - send: {from: h2, to: h4}
  - link-up: [s3:2, s4:3]
  - send: {from: h3, to: h2}
  - link-down: [s1:2, s2:3]
  - send: {from: h3, to: h2}
  - link-up: [s1:2, s2:3]
  - skip: 11s
  - send: {from: h3, to: h1}
