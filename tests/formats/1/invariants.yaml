version: 1
groups:
  guests: [h1]
invariants:
  - reachable: {from: guests, to: h2, match: "tcp,tp_dst=22"}
  - isolated: {from: guests, to: h*, match: udp, name: no datagrams}
  - waypoint: {from: h1, to: h2, via: [s1]}
