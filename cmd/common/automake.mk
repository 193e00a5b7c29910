libcommon_a_SOURCES += \
	cmd/common/cli.c \
	cmd/common/cli.h \
	cmd/common/help.c \
	cmd/common/help.h \
	cmd/common/output.c \
	cmd/common/output.h
