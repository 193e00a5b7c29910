libcore_a_SOURCES += \
	libcore/replay/buffers.c \
	libcore/replay/buffers.h \
	libcore/replay/cache.c \
	libcore/replay/cache.h \
	libcore/replay/causality.c \
	libcore/replay/causality.h \
	libcore/replay/controller_part.c \
	libcore/replay/diff.c \
	libcore/replay/diff.h \
	libcore/replay/engine.c \
	libcore/replay/engine.h \
	libcore/replay/exchange.c \
	libcore/replay/exchange.h \
	libcore/replay/glance.c \
	libcore/replay/glance.h \
	libcore/replay/inventory.c \
	libcore/replay/inventory.h \
	libcore/replay/lineup.c \
	libcore/replay/lineup.h \
	libcore/replay/mapping.c \
	libcore/replay/mapping.h \
	libcore/replay/meaning.c \
	libcore/replay/meaning.h \
	libcore/replay/outcome.c \
	libcore/replay/outcome.h \
	libcore/replay/peer.c \
	libcore/replay/peer.h \
	libcore/replay/prompter.c \
	libcore/replay/prompter.h \
	libcore/replay/reflector.c \
	libcore/replay/reflector.h \
	libcore/replay/replay.c \
	libcore/replay/replay.h \
	libcore/replay/responder.c \
	libcore/replay/responder.h \
	libcore/replay/restore.c \
	libcore/replay/restore.h \
	libcore/replay/source.c \
	libcore/replay/source.h \
	libcore/replay/stations.c \
	libcore/replay/stations.h \
	libcore/replay/switch_part.c

unit_sources += \
	tests/unit/replay/causality.c \
	tests/unit/replay/controller_part.c \
	tests/unit/replay/diff.c \
	tests/unit/replay/glance.c \
	tests/unit/replay/mapping.c \
	tests/unit/replay/replay.c \
	tests/unit/replay/stage.c \
	tests/unit/replay/stage.h \
	tests/unit/replay/switch_part.c
