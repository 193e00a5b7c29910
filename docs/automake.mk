dist_doc_DATA = \
	README.md \
	docs/anonymize.md \
	docs/messages.md \
	docs/recording.md
