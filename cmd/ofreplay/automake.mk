bin_PROGRAMS += ofreplay
ofreplay_SOURCES = \
	cmd/ofreplay/bisect.c \
	cmd/ofreplay/bisection.c \
	cmd/ofreplay/bisection.h \
	cmd/ofreplay/commands.h \
	cmd/ofreplay/main.c \
	cmd/ofreplay/play.c \
	cmd/ofreplay/settings.c \
	cmd/ofreplay/settings.h \
	cmd/ofreplay/summary.c \
	cmd/ofreplay/summary.h
