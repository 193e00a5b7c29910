bin_PROGRAMS += datareplay
datareplay_SOURCES = \
	cmd/datareplay/main.c
