# Sources that are not yet in their folder's list.
libcore_a_SOURCES += \
	libcore/trace/live_file.c \
	libcore/trace/live_file.h \
	libcore/trace/ring_output.c \
	libcore/trace/ring_output.h \
	libcore/trace/spool_output.c \
	libcore/trace/spool_output.h
libcommon_a_SOURCES += \
	cmd/common/line_queue.c \
	cmd/common/line_queue.h
