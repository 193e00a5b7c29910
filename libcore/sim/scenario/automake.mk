libcore_a_SOURCES += \
	libcore/sim/scenario/placeholder.c \
	libcore/sim/scenario/placeholder.h \
	libcore/sim/scenario/scenario.c \
	libcore/sim/scenario/scenario.h \
	libcore/sim/scenario/scenario_event.c \
	libcore/sim/scenario/scenario_event.h \
	libcore/sim/scenario/scenario_event_read.c \
	libcore/sim/scenario/scenario_extract.c \
	libcore/sim/scenario/scenario_extract.h \
	libcore/sim/scenario/scenario_fuzz.c \
	libcore/sim/scenario/scenario_fuzz.h \
	libcore/sim/scenario/scenario_read.c \
	libcore/sim/scenario/scenario_subset.c \
	libcore/sim/scenario/scenario_subset.h \
	libcore/sim/scenario/scenario_write.c \
	libcore/sim/scenario/situation.c \
	libcore/sim/scenario/situation.h

unit_sources += \
	tests/unit/sim/scenario/scenario.c
