libcore_a_SOURCES += \
	libcore/scenario/event.c \
	libcore/scenario/event.h \
	libcore/scenario/event_read.c \
	libcore/scenario/extract.c \
	libcore/scenario/extract.h \
	libcore/scenario/fuzz.c \
	libcore/scenario/fuzz.h \
	libcore/scenario/placeholder.c \
	libcore/scenario/placeholder.h \
	libcore/scenario/scenario.c \
	libcore/scenario/scenario.h \
	libcore/scenario/scenario_read.c \
	libcore/scenario/scenario_write.c \
	libcore/scenario/situation.c \
	libcore/scenario/situation.h \
	libcore/scenario/subset.c \
	libcore/scenario/subset.h

unit_sources += \
	tests/unit/scenario/scenario.c
