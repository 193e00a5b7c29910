# A recorder that also keeps the headers of ARP, ICMP and DNS.  Port 9 of switch
# 1 is cabled to eth1, where datarecord@eth1.service runs.  See ofrecord.yaml(5).
listen: ptcp:6654:127.0.0.1
controller: tcp:127.0.0.1:6653
write: /var/lib/ofrewind/ring
segments: 20

datastores:
  - name: d1
    switch: 1
    port: 9
    agent: unix:/run/datarecord-eth1/agent.sock
    snap-length: 96
    segments: 10
mirror:
  match: [arp, icmp, "udp,tp_dst=53", "udp,tp_src=53"]
