libcore_a_SOURCES += \
	libcore/trace/clock_alignment.c \
	libcore/trace/clock_alignment.h \
	libcore/trace/dpid_labeler.c \
	libcore/trace/dpid_labeler.h \
	libcore/trace/event_describe.c \
	libcore/trace/event_describe.h \
	libcore/trace/feed.c \
	libcore/trace/feed.h \
	libcore/trace/feed_capture.c \
	libcore/trace/feed_segments.c \
	libcore/trace/live_file.c \
	libcore/trace/live_file.h \
	libcore/trace/omission.c \
	libcore/trace/omission.h \
	libcore/trace/pace.c \
	libcore/trace/pace.h \
	libcore/trace/ring_output.c \
	libcore/trace/ring_output.h \
	libcore/trace/segment_walk.c \
	libcore/trace/segment_walk.h \
	libcore/trace/selection.c \
	libcore/trace/selection.h \
	libcore/trace/selection_content.c \
	libcore/trace/selection_content.h \
	libcore/trace/spool.c \
	libcore/trace/spool.h \
	libcore/trace/spool_output.c \
	libcore/trace/spool_output.h \
	libcore/trace/trace_merge.c \
	libcore/trace/trace_merge.h \
	libcore/trace/trace_options.c \
	libcore/trace/trace_options.h \
	libcore/trace/trace_output.c \
	libcore/trace/trace_output.h \
	libcore/trace/trace_reader.c \
	libcore/trace/trace_reader.h \
	libcore/trace/trace_writer.c \
	libcore/trace/trace_writer.h \
	libcore/trace/writer_queue.c \
	libcore/trace/writer_queue.h

unit_sources += \
	tests/unit/trace/dpid_labeler.c \
	tests/unit/trace/pace.c \
	tests/unit/trace/sample_trace.c \
	tests/unit/trace/sample_trace.h \
	tests/unit/trace/selection.c \
	tests/unit/trace/trace_merge.c \
	tests/unit/trace/trace_output.c \
	tests/unit/trace/trace_reader.c \
	tests/unit/trace/trace_writer.c
