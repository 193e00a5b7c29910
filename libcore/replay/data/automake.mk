libcore_a_SOURCES += \
	libcore/replay/data/cache_barrier.c \
	libcore/replay/data/cache_barrier.h \
	libcore/replay/data/data_replay.c \
	libcore/replay/data/data_replay.h \
	libcore/replay/data/data_replay_config.c \
	libcore/replay/data/data_replay_config.h \
	libcore/replay/data/dedup.c \
	libcore/replay/data/dedup.h \
	libcore/replay/data/dedup_sighting.c \
	libcore/replay/data/dedup_window.h \
	libcore/replay/data/fingerprint.c \
	libcore/replay/data/fingerprint.h \
	libcore/replay/data/gaps.c \
	libcore/replay/data/gaps.h \
	libcore/replay/data/inflight.c \
	libcore/replay/data/inflight.h \
	libcore/replay/data/ingress.c \
	libcore/replay/data/ingress.h \
	libcore/replay/data/interface_sender.c \
	libcore/replay/data/interface_sender.h \
	libcore/replay/data/merged_trace.c \
	libcore/replay/data/merged_trace.h \
	libcore/replay/data/packet_player.c \
	libcore/replay/data/packet_player.h \
	libcore/replay/data/packet_player_answer.c \
	libcore/replay/data/packet_player_audit.c \
	libcore/replay/data/packet_player_send.c \
	libcore/replay/data/tcp_rewrite.c \
	libcore/replay/data/tcp_rewrite.h

unit_sources += \
	tests/unit/replay/data/cache_barrier.c \
	tests/unit/replay/data/dedup.c \
	tests/unit/replay/data/fingerprint.c \
	tests/unit/replay/data/inflight.c \
	tests/unit/replay/data/sample_frames.c \
	tests/unit/replay/data/sample_frames.h \
	tests/unit/replay/data/tcp_rewrite.c
