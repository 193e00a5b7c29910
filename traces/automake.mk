# Traces and snapshots of known bugs.  Each YAML file tells the story.

tracesdir = $(pkgdatadir)/traces
dist_traces_DATA = traces/moved-host.oft traces/moved-host.yaml

flooding_ringdir = $(pkgdatadir)/traces/flooding-ring
dist_flooding_ring_DATA = \
	traces/flooding-ring/s1.flows \
	traces/flooding-ring/s2.flows \
	traces/flooding-ring/s3.flows \
	traces/flooding-ring/topology.yaml

stale_routedir = $(pkgdatadir)/traces/stale-route
dist_stale_route_DATA = \
	traces/stale-route/leaf1.flows \
	traces/stale-route/leaf1.groups \
	traces/stale-route/leaf2.flows \
	traces/stale-route/leaf2.groups \
	traces/stale-route/spine1.flows \
	traces/stale-route/spine2.flows \
	traces/stale-route/topology.yaml
