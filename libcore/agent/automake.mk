libcore_a_SOURCES += \
	libcore/agent/capture_writer.c \
	libcore/agent/capture_writer.h \
	libcore/agent/cutoff.c \
	libcore/agent/cutoff.h \
	libcore/agent/data_recorder.c \
	libcore/agent/data_recorder.h \
	libcore/agent/fragment_index.c \
	libcore/agent/fragment_index.h \
	libcore/agent/injector.c \
	libcore/agent/injector.h \
	libcore/agent/intake.c \
	libcore/agent/intake.h \
	libcore/agent/link.c \
	libcore/agent/link.h \
	libcore/agent/overflow.c \
	libcore/agent/overflow.h \
	libcore/agent/playing_agent.c \
	libcore/agent/playing_agent.h \
	libcore/agent/protocol.c \
	libcore/agent/protocol.h \
	libcore/agent/raw_socket.c \
	libcore/agent/raw_socket.h \
	libcore/agent/recording_agent.c \
	libcore/agent/recording_agent.h \
	libcore/agent/refit.c \
	libcore/agent/refit.h \
	libcore/agent/remote_player.c \
	libcore/agent/remote_player.h \
	libcore/agent/remote_recorder.c \
	libcore/agent/remote_recorder.h \
	libcore/agent/server.c \
	libcore/agent/server.h \
	libcore/agent/store.c \
	libcore/agent/store.h

unit_sources += \
	tests/unit/agent/intake.c \
	tests/unit/agent/protocol.c \
	tests/unit/agent/refit.c
