libcore_a_SOURCES += \
	libcore/sim/agenda.c \
	libcore/sim/agenda.h \
	libcore/sim/apply.c \
	libcore/sim/channel.c \
	libcore/sim/checks.c \
	libcore/sim/checks.h \
	libcore/sim/datapath.c \
	libcore/sim/device.c \
	libcore/sim/failures.c \
	libcore/sim/failures.h \
	libcore/sim/frames.c \
	libcore/sim/frames.h \
	libcore/sim/host.c \
	libcore/sim/log.c \
	libcore/sim/order.c \
	libcore/sim/order.h \
	libcore/sim/process.c \
	libcore/sim/quiet.c \
	libcore/sim/settle.c \
	libcore/sim/sim.c \
	libcore/sim/sim.h \
	libcore/sim/story.c \
	libcore/sim/story.h \
	libcore/sim/sync.c \
	libcore/sim/sync.h \
	libcore/sim/world.h

unit_sources += \
	tests/unit/sim/frames.c
