libcore_a_SOURCES += \
	libcore/replay/buffer_ids.c \
	libcore/replay/buffer_ids.h \
	libcore/replay/canonical_text.c \
	libcore/replay/canonical_text.h \
	libcore/replay/controller_role.c \
	libcore/replay/expect.c \
	libcore/replay/expect.h \
	libcore/replay/initial_state.c \
	libcore/replay/initial_state.h \
	libcore/replay/live_connection.c \
	libcore/replay/live_connection.h \
	libcore/replay/lldp_relay.c \
	libcore/replay/lldp_relay.h \
	libcore/replay/lookahead.c \
	libcore/replay/lookahead.h \
	libcore/replay/mapping.c \
	libcore/replay/mapping.h \
	libcore/replay/recorded_exchange.c \
	libcore/replay/recorded_exchange.h \
	libcore/replay/replay.c \
	libcore/replay/replay.h \
	libcore/replay/replay_diff.c \
	libcore/replay/replay_diff.h \
	libcore/replay/replay_engine.c \
	libcore/replay/replay_engine.h \
	libcore/replay/replay_outcome.c \
	libcore/replay/replay_outcome.h \
	libcore/replay/replay_source.c \
	libcore/replay/replay_source.h \
	libcore/replay/responder.c \
	libcore/replay/responder.h \
	libcore/replay/switch_binding.c \
	libcore/replay/switch_binding.h \
	libcore/replay/switch_contents.c \
	libcore/replay/switch_contents.h \
	libcore/replay/switch_models.c \
	libcore/replay/switch_models.h \
	libcore/replay/switch_role.c

unit_sources += \
	tests/unit/replay/controller_role.c \
	tests/unit/replay/expect.c \
	tests/unit/replay/mapping.c \
	tests/unit/replay/replay.c \
	tests/unit/replay/replay_diff.c \
	tests/unit/replay/replay_rig.c \
	tests/unit/replay/replay_rig.h \
	tests/unit/replay/switch_role.c
