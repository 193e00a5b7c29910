dist_doc_DATA = \
	NEWS \
	README.md \
	docs/anonymize.md \
	docs/architecture.md \
	docs/bisect.md \
	docs/checking.md \
	docs/data-plane.md \
	docs/flows.md \
	docs/json.md \
	docs/lab.md \
	docs/limits.md \
	docs/messages.md \
	docs/performance.md \
	docs/recording.md \
	docs/replay.md \
	docs/report.png \
	docs/scale.md \
	docs/simulation.md
