# A learning switch was let loose on a ring, with no spanning tree.  Unicast
# works, and one broadcast goes round for ever.
#
#     w3-check verify flooding-ring

switches:
  s1: {dpid: 1}
  s2: {dpid: 2}
  s3: {dpid: 3}
links:
  - [s1:2, s2:3]
  - [s2:2, s3:3]
  - [s3:2, s1:3]
hosts:
  h1: {port: s1:1, mac: "02:00:00:00:00:01", ip: 198.51.100.1}
  h2: {port: s2:1, mac: "02:00:00:00:00:02", ip: 198.51.100.2}
  h3: {port: s3:1, mac: "02:00:00:00:00:03", ip: 198.51.100.3}
