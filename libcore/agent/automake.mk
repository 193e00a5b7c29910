libcore_a_SOURCES += \
	libcore/agent/data_player.c \
	libcore/agent/data_player.h \
	libcore/agent/data_recorder.c \
	libcore/agent/data_recorder.h \
	libcore/agent/injector.c \
	libcore/agent/injector.h \
	libcore/agent/link.c \
	libcore/agent/link.h \
	libcore/agent/protocol.c \
	libcore/agent/protocol.h \
	libcore/agent/raw_socket.c \
	libcore/agent/raw_socket.h \
	libcore/agent/refit.c \
	libcore/agent/refit.h \
	libcore/agent/remote_recorder.c \
	libcore/agent/remote_recorder.h

unit_sources += \
	tests/unit/agent/refit.c
