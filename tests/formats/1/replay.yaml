listen: punix:switches
topology: snapshot/topology.yaml
datastores:
  - {name: d1, switch: 1, port: 9, in-port: 1, agent: "unix:d1.sock", trace: d1}
