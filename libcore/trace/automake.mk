libcore_a_SOURCES += \
	libcore/trace/event.c \
	libcore/trace/event.h \
	libcore/trace/reader.h \
	libcore/trace/selection.h \
	libcore/trace/writer.h
libcommon_a_SOURCES += \
	cmd/common/selection_options.c \
	cmd/common/selection_options.h \
	cmd/common/trace_options.c \
	cmd/common/trace_options.h
