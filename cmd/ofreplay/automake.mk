bin_PROGRAMS += ofreplay
ofreplay_SOURCES = \
	cmd/ofreplay/bisect.c \
	cmd/ofreplay/bisect_options.c \
	cmd/ofreplay/bisect_options.h \
	cmd/ofreplay/commands.h \
	cmd/ofreplay/data_settings.c \
	cmd/ofreplay/data_settings.h \
	cmd/ofreplay/data_summary.c \
	cmd/ofreplay/data_summary.h \
	cmd/ofreplay/main.c \
	cmd/ofreplay/play.c \
	cmd/ofreplay/replay_settings.c \
	cmd/ofreplay/replay_settings.h \
	cmd/ofreplay/shell.c \
	cmd/ofreplay/shell.h \
	cmd/ofreplay/shell_edit.c \
	cmd/ofreplay/shell_play.c \
	cmd/ofreplay/shell_print.c \
	cmd/ofreplay/summary.c \
	cmd/ofreplay/summary.h
