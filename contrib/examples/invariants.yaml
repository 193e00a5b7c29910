# What must hold of the sample stale-route.  See w3-check-invariants(5).
#
#     w3-check verify traces/stale-route --invariants invariants.yaml

invariants:
  - reachable: {between: [h1, h2]}
  - waypoint: {from: h1, to: h2, via: spine*}
