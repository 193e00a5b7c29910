switches:
  s1:
    dpid: 0000000000000010
    ports: {1: eth1, 2: uplink}
    miss: {0: continue, 1: drop}
    no_flood: [4]
  s2: {dpid: 2, miss: controller, down: [3], no_forward: [5], no_receive: [6]}
links:
  - [s1:uplink, s2:2]
hosts:
  h1: {port: s1:eth1, mac: "02:00:00:00:00:01", ip: 198.51.100.1}
  h2: {port: s2:1, ip: "2001:db8::2", tunnel: true}
