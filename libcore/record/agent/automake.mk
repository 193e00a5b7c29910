libcore_a_SOURCES += \
	libcore/record/agent/agent_connection.c \
	libcore/record/agent/agent_connection.h \
	libcore/record/agent/agent_protocol.c \
	libcore/record/agent/agent_protocol.h \
	libcore/record/agent/agent_server.c \
	libcore/record/agent/agent_server.h \
	libcore/record/agent/agent_store.c \
	libcore/record/agent/agent_store.h \
	libcore/record/agent/capture_filter.c \
	libcore/record/agent/capture_filter.h \
	libcore/record/agent/capture_writer.c \
	libcore/record/agent/capture_writer.h \
	libcore/record/agent/cutoff.c \
	libcore/record/agent/cutoff.h \
	libcore/record/agent/data_recorder.c \
	libcore/record/agent/data_recorder.h \
	libcore/record/agent/fragment_index.c \
	libcore/record/agent/fragment_index.h \
	libcore/record/agent/injector.c \
	libcore/record/agent/injector.h \
	libcore/record/agent/offload_fixup.c \
	libcore/record/agent/offload_fixup.h \
	libcore/record/agent/overflow.c \
	libcore/record/agent/overflow.h \
	libcore/record/agent/playing_agent.c \
	libcore/record/agent/playing_agent.h \
	libcore/record/agent/recording_agent.c \
	libcore/record/agent/recording_agent.h \
	libcore/record/agent/remote_player.c \
	libcore/record/agent/remote_player.h \
	libcore/record/agent/remote_recorder.c \
	libcore/record/agent/remote_recorder.h

unit_sources += \
	tests/unit/record/agent/agent_protocol.c \
	tests/unit/record/agent/capture_filter.c \
	tests/unit/record/agent/data_recorder.c \
	tests/unit/record/agent/offload_fixup.c
