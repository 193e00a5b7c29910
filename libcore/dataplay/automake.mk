libcore_a_SOURCES += \
	libcore/dataplay/config.c \
	libcore/dataplay/config.h \
	libcore/dataplay/data_player.c \
	libcore/dataplay/data_player.h \
	libcore/dataplay/dataplay.c \
	libcore/dataplay/dataplay.h \
	libcore/dataplay/fingerprint.c \
	libcore/dataplay/fingerprint.h \
	libcore/dataplay/gaps.c \
	libcore/dataplay/gaps.h \
	libcore/dataplay/ingress.c \
	libcore/dataplay/ingress.h \
	libcore/dataplay/playbook.c \
	libcore/dataplay/playbook.h \
	libcore/dataplay/shift.c \
	libcore/dataplay/shift.h \
	libcore/dataplay/sighting.c \
	libcore/dataplay/stage.c \
	libcore/dataplay/stage.h \
	libcore/dataplay/stage_answer.c \
	libcore/dataplay/stage_audit.c \
	libcore/dataplay/stage_send.c \
	libcore/dataplay/transit.c \
	libcore/dataplay/transit.h \
	libcore/dataplay/unsettled.c \
	libcore/dataplay/unsettled.h \
	libcore/dataplay/window.h \
	libcore/dataplay/winnower.c \
	libcore/dataplay/winnower.h

unit_sources += \
	tests/unit/dataplay/fingerprint.c \
	tests/unit/dataplay/frames.c \
	tests/unit/dataplay/frames.h \
	tests/unit/dataplay/shift.c \
	tests/unit/dataplay/transit.c \
	tests/unit/dataplay/unsettled.c \
	tests/unit/dataplay/winnower.c
