# Traces, snapshots and scenarios of known bugs.
nobase_dist_pkgdata_DATA = \
	traces/README.md \
	traces/colon-address.pcap \
	traces/flood-group.oft \
	traces/flooding-ring/s1.flows \
	traces/flooding-ring/s2.flows \
	traces/flooding-ring/s3.flows \
	traces/flooding-ring/topology.yaml \
	traces/moved-host.oft \
	traces/moved-host.yaml \
	traces/port-gaps.oft \
	traces/rip.oft \
	traces/scenarios/line.yaml \
	traces/scenarios/lost-acl.yaml \
	traces/scenarios/no-master.yaml \
	traces/scenarios/ring.yaml \
	traces/scenarios/stale-view.yaml \
	traces/scenarios/tenants.yaml \
	traces/stale-route/leaf1.flows \
	traces/stale-route/leaf1.groups \
	traces/stale-route/leaf2.flows \
	traces/stale-route/leaf2.groups \
	traces/stale-route/spine1.flows \
	traces/stale-route/spine2.flows \
	traces/stale-route/topology.yaml \
	traces/statistics-load.oft
