libcore_a_SOURCES += \
	libcore/model/tracker/checkpoint.h \
	libcore/model/tracker/checkpoint_format.c \
	libcore/model/tracker/checkpoint_format.h \
	libcore/model/tracker/checkpoint_read.c \
	libcore/model/tracker/checkpoint_walk.c \
	libcore/model/tracker/checkpoint_write.c \
	libcore/model/tracker/error_undo.c \
	libcore/model/tracker/error_undo.h \
	libcore/model/tracker/evict.c \
	libcore/model/tracker/evict.h \
	libcore/model/tracker/notify.c \
	libcore/model/tracker/notify.h \
	libcore/model/tracker/packet_in_pairing.c \
	libcore/model/tracker/packet_in_pairing.h \
	libcore/model/tracker/switch_map.c \
	libcore/model/tracker/switch_map.h \
	libcore/model/tracker/switch_reply.c \
	libcore/model/tracker/table_listing.c \
	libcore/model/tracker/table_listing.h \
	libcore/model/tracker/tracker.c \
	libcore/model/tracker/tracker.h \
	libcore/model/tracker/tracker_message.c \
	libcore/model/tracker/tracker_message.h \
	libcore/model/tracker/tracker_state.h \
	libcore/model/tracker/uncertainty.c \
	libcore/model/tracker/uncertainty.h \
	libcore/model/tracker/undo_item.c \
	libcore/model/tracker/undo_item.h \
	libcore/model/tracker/undo_log.c \
	libcore/model/tracker/undo_log.h

unit_sources += \
	tests/unit/model/tracker/checkpoint.c \
	tests/unit/model/tracker/evict.c \
	tests/unit/model/tracker/packet_in_pairing.c \
	tests/unit/model/tracker/scene.c \
	tests/unit/model/tracker/scene.h \
	tests/unit/model/tracker/tracker.c
