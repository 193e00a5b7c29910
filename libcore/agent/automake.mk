libcore_a_SOURCES += \
	libcore/agent/data_player.c \
	libcore/agent/data_player.h \
	libcore/agent/data_recorder.c \
	libcore/agent/data_recorder.h \
	libcore/agent/injector.c \
	libcore/agent/injector.h \
	libcore/agent/refit.c \
	libcore/agent/refit.h

unit_sources += \
	tests/unit/agent/refit.c
