# One of a leaf's two uplinks has failed, and the controller has left it in the
# select group.  Half of the flows to h2 vanish, so a ping may well work.
#
#     w3-check verify stale-route

switches:
  leaf1: {dpid: 1, down: [3]}
  leaf2: {dpid: 2}
  spine1: {dpid: 11}
  spine2: {dpid: 12, down: [1]}
links:
  - [leaf1:2, spine1:1]
  - [leaf1:3, spine2:1]
  - [leaf2:2, spine1:2]
  - [leaf2:3, spine2:2]
hosts:
  h1: {port: leaf1:1, ip: 198.51.100.1}
  h2: {port: leaf2:1, ip: 198.51.100.129}
