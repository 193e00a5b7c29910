bin_PROGRAMS += ofrecord
ofrecord_SOURCES = \
	cmd/ofrecord/main.c
