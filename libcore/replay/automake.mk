libcore_a_SOURCES += \
	libcore/base/child.c \
	libcore/base/child.h \
	libcore/trace/pace.c \
	libcore/trace/pace.h
libcommon_a_SOURCES += \
	cmd/common/pace_options.c \
	cmd/common/pace_options.h
unit_sources += \
	tests/unit/base/child.c \
	tests/unit/trace/pace.c
