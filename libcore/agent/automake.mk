
libcommon_a_SOURCES += \
	cmd/common/signals.c \
	cmd/common/signals.h
