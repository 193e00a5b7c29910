libcore_a_SOURCES += \
	libcore/trace/format/attribute.c \
	libcore/trace/format/attribute.h \
	libcore/trace/format/byte_planes.c \
	libcore/trace/format/byte_planes.h \
	libcore/trace/format/chunk.c \
	libcore/trace/format/chunk.h \
	libcore/trace/format/columns.c \
	libcore/trace/format/columns.h \
	libcore/trace/format/compression.c \
	libcore/trace/format/compression.h \
	libcore/trace/format/delta.c \
	libcore/trace/format/delta.h \
	libcore/trace/format/file_input.c \
	libcore/trace/format/file_input.h \
	libcore/trace/format/frame_scan.c \
	libcore/trace/format/frame_scan.h \
	libcore/trace/format/message_run.c \
	libcore/trace/format/message_run.h \
	libcore/trace/format/ring.c \
	libcore/trace/format/ring.h \
	libcore/trace/format/trace_event.c \
	libcore/trace/format/trace_event.h \
	libcore/trace/format/trace_frame.c \
	libcore/trace/format/trace_frame.h

unit_sources += \
	tests/unit/trace/format/byte_planes.c \
	tests/unit/trace/format/chunk.c
