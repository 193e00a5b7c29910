dist_doc_DATA = \
	README.md \
	docs/anonymize.md \
	docs/bisect.md \
	docs/checking.md \
	docs/data-plane.md \
	docs/flows.md \
	docs/json.md \
	docs/lab.md \
	docs/messages.md \
	docs/recording.md \
	docs/replay.md \
	docs/simulation.md
