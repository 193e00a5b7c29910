libcore_a_SOURCES += \
	libcore/history/casebook.c \
	libcore/history/casebook.h \
	libcore/history/drift.c \
	libcore/history/drift.h \
	libcore/history/episode.c \
	libcore/history/episode.h \
	libcore/history/episode_report.c \
	libcore/history/lapse.c \
	libcore/history/lapse.h \
	libcore/history/monitor.c \
	libcore/history/monitor.h \
	libcore/history/monitor_check.c \
	libcore/history/monitor_report.c \
	libcore/history/monitor_state.h \
	libcore/history/scenery.c \
	libcore/history/scenery.h \
	libcore/history/tables.c \
	libcore/history/tables.h \
	libcore/history/timeline.c \
	libcore/history/timeline.h \
	libcore/history/update.c \
	libcore/history/update.h

unit_sources += \
	tests/unit/history/monitor.c \
	tests/unit/history/timeline.c \
	tests/unit/history/trio.c \
	tests/unit/history/trio.h \
	tests/unit/history/update.c
