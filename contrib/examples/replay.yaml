# Replays what mirror.yaml recorded, through datareplay@eth1.service.  See
# ofreplay-data(1).
listen: ptcp:6653:127.0.0.1
datastores:
  - {name: d1, switch: 1, port: 9, agent: "unix:/run/datareplay-eth1/agent.sock"}
