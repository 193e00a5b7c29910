libcore_a_SOURCES += \
	libcore/record/config.c \
	libcore/record/config.h \
	libcore/record/config_load.c \
	libcore/record/config_mirror.c \
	libcore/record/counts.c \
	libcore/record/counts.h \
	libcore/record/dump.c \
	libcore/record/dump.h \
	libcore/record/dump_backoff.c \
	libcore/record/dump_backoff.h \
	libcore/record/interposer.c \
	libcore/record/interposer.h \
	libcore/record/journal.c \
	libcore/record/journal.h \
	libcore/record/keeper.c \
	libcore/record/keeper.h \
	libcore/record/metrics.c \
	libcore/record/metrics.h \
	libcore/record/mirroring.c \
	libcore/record/mirroring.h \
	libcore/record/monitor.c \
	libcore/record/monitor.h \
	libcore/record/recorder.c \
	libcore/record/recorder.h \
	libcore/record/reduction.c \
	libcore/record/reduction.h \
	libcore/record/relay.c \
	libcore/record/relay.h \
	libcore/record/restate.c \
	libcore/record/restate.h \
	libcore/record/settings.c \
	libcore/record/settings.h \
	libcore/record/sniff.c \
	libcore/record/sniff.h \
	libcore/record/source.c \
	libcore/record/source.h \
	libcore/record/survey.c \
	libcore/record/survey.h \
	libcore/record/throttle.c \
	libcore/record/throttle.h \
	libcore/record/xids.c \
	libcore/record/xids.h

unit_sources += \
	tests/unit/record/concealment.c \
	tests/unit/record/config.c \
	tests/unit/record/interposer.c \
	tests/unit/record/mirroring.c \
	tests/unit/record/reduction.c \
	tests/unit/record/throttle.c \
	tests/unit/record/twins.c \
	tests/unit/record/twins.h \
	tests/unit/record/xids.c
