libcore_a_SOURCES += \
	libcore/sim/event_queue.c \
	libcore/sim/event_queue.h \
	libcore/sim/narrative_log.c \
	libcore/sim/narrative_log.h \
	libcore/sim/recorded_order.c \
	libcore/sim/recorded_order.h \
	libcore/sim/sim.c \
	libcore/sim/sim.h \
	libcore/sim/sim_apply.c \
	libcore/sim/sim_checks.c \
	libcore/sim/sim_checks.h \
	libcore/sim/sim_connection.c \
	libcore/sim/sim_datapath.c \
	libcore/sim/sim_failures.c \
	libcore/sim/sim_failures.h \
	libcore/sim/sim_frames.c \
	libcore/sim/sim_frames.h \
	libcore/sim/sim_host.c \
	libcore/sim/sim_log.c \
	libcore/sim/sim_loop.c \
	libcore/sim/sim_private.h \
	libcore/sim/sim_process.c \
	libcore/sim/sim_quiescence.c \
	libcore/sim/sim_switch.c \
	libcore/sim/sim_trial.c \
	libcore/sim/sim_trial.h \
	libcore/sim/sync_proxy.c \
	libcore/sim/sync_proxy.h

unit_sources += \
	tests/unit/sim/event_queue.c \
	tests/unit/sim/sim.c \
	tests/unit/sim/sim_frames.c
