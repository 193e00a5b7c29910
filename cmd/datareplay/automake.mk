bin_PROGRAMS += datareplay
datareplay_SOURCES = \
	cmd/datareplay/main.c \
	cmd/datareplay/serve.c \
	cmd/datareplay/serve.h
