bin_PROGRAMS += w3-check
w3_check_SOURCES = \
	cmd/w3-check/chronicle.c \
	cmd/w3-check/chronicle.h \
	cmd/w3-check/commands.h \
	cmd/w3-check/diff.c \
	cmd/w3-check/generate.c \
	cmd/w3-check/history.c \
	cmd/w3-check/main.c \
	cmd/w3-check/network_options.c \
	cmd/w3-check/network_options.h \
	cmd/w3-check/reach.c \
	cmd/w3-check/snapshot.c \
	cmd/w3-check/trace.c \
	cmd/w3-check/verify.c
