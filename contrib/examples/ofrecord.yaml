# An always-on recorder on the controller's host.  See ofrecord.yaml(5).
# Use an address that the switches can reach, here and in ofrecord.socket.
listen: ptcp:6654:127.0.0.1
controller: tcp:127.0.0.1:6653

# The newest 2 GB.
write: /var/lib/ofrewind/ring
segment-size: 100M
segments: 20
metrics: /var/lib/ofrewind/ofrecord.prom
