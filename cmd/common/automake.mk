libcommon_a_SOURCES += \
	cmd/common/agent_options.c \
	cmd/common/agent_options.h \
	cmd/common/channel_options.c \
	cmd/common/channel_options.h \
	cmd/common/check_options.c \
	cmd/common/check_options.h \
	cmd/common/cli.c \
	cmd/common/cli.h \
	cmd/common/console.c \
	cmd/common/console.h \
	cmd/common/help.c \
	cmd/common/help.h \
	cmd/common/minimizer.c \
	cmd/common/minimizer.h \
	cmd/common/output.c \
	cmd/common/output.h \
	cmd/common/pace_options.c \
	cmd/common/pace_options.h \
	cmd/common/prompt.c \
	cmd/common/prompt.h \
	cmd/common/selection_options.c \
	cmd/common/selection_options.h \
	cmd/common/signals.c \
	cmd/common/signals.h \
	cmd/common/trace_options.c \
	cmd/common/trace_options.h
