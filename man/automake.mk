dist_man_MANS += \
	man/datarecord.1 \
	man/datareplay.1 \
	man/ofrecord.1 \
	man/ofrecord.yaml.5 \
	man/ofreplay-bisect.1 \
	man/ofreplay-data.1 \
	man/ofreplay-shell.1 \
	man/ofreplay.1 \
	man/ofrewind-agent.5 \
	man/ofrewind-checkpoint.5 \
	man/ofrewind-marker.5 \
	man/ofrewind-selection.7 \
	man/ofrewind-snapshot.5 \
	man/ofrewind-trace.5 \
	man/ofrewind-trials.5 \
	man/oftrace.1 \
	man/w3-check-generate.1 \
	man/w3-check-history.1 \
	man/w3-check-invariants.5 \
	man/w3-check-scenario.5 \
	man/w3-check-sim.1 \
	man/w3-check-snapshot.1 \
	man/w3-check.1
