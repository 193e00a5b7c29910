bin_PROGRAMS += w3-check
w3_check_SOURCES = \
	cmd/w3-check/episode_printer.c \
	cmd/w3-check/episode_printer.h \
	cmd/w3-check/commands.h \
	cmd/w3-check/diff.c \
	cmd/w3-check/fuzz.c \
	cmd/w3-check/generate.c \
	cmd/w3-check/history.c \
	cmd/w3-check/main.c \
	cmd/w3-check/mcs.c \
	cmd/w3-check/network_options.c \
	cmd/w3-check/network_options.h \
	cmd/w3-check/reach.c \
	cmd/w3-check/mcs_driver.c \
	cmd/w3-check/mcs_driver.h \
	cmd/w3-check/scenario_options.c \
	cmd/w3-check/scenario_options.h \
	cmd/w3-check/shell.c \
	cmd/w3-check/sim.c \
	cmd/w3-check/simulation.c \
	cmd/w3-check/simulation.h \
	cmd/w3-check/snapshot.c \
	cmd/w3-check/trace.c \
	cmd/w3-check/verify.c
