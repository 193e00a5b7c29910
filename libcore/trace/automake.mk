unit_sources += tests/unit/trace/planes.c
libcore_a_SOURCES += \
	libcore/trace/attribute.c \
	libcore/trace/attribute.h \
	libcore/trace/chunk.c \
	libcore/trace/chunk.h \
	libcore/trace/columns.c \
	libcore/trace/columns.h \
	libcore/trace/compression.c \
	libcore/trace/compression.h \
	libcore/trace/cut.c \
	libcore/trace/cut.h \
	libcore/trace/delta.c \
	libcore/trace/delta.h \
	libcore/trace/describe.c \
	libcore/trace/describe.h \
	libcore/trace/event.c \
	libcore/trace/event.h \
	libcore/trace/feed.c \
	libcore/trace/feed.h \
	libcore/trace/feed_capture.c \
	libcore/trace/feed_segments.c \
	libcore/trace/frame.c \
	libcore/trace/frame.h \
	libcore/trace/input.c \
	libcore/trace/input.h \
	libcore/trace/labeler.c \
	libcore/trace/labeler.h \
	libcore/trace/merge.c \
	libcore/trace/merge.h \
	libcore/trace/output.c \
	libcore/trace/output.h \
	libcore/trace/planes.c \
	libcore/trace/planes.h \
	libcore/trace/queue.c \
	libcore/trace/queue.h \
	libcore/trace/reader.c \
	libcore/trace/reader.h \
	libcore/trace/ring.c \
	libcore/trace/ring.h \
	libcore/trace/scan.c \
	libcore/trace/scan.h \
	libcore/trace/selection.c \
	libcore/trace/selection.h \
	libcore/trace/selection_content.c \
	libcore/trace/selection_content.h \
	libcore/trace/spool.c \
	libcore/trace/spool.h \
	libcore/trace/walk.c \
	libcore/trace/walk.h \
	libcore/trace/writer.c \
	libcore/trace/writer.h
libcommon_a_SOURCES += \
	cmd/common/selection_options.c \
	cmd/common/selection_options.h \
	cmd/common/trace_options.c \
	cmd/common/trace_options.h
