libcore_a_SOURCES += \
	libcore/replay/shell/manual_bisect.c \
	libcore/replay/shell/manual_bisect.h \
	libcore/replay/shell/message_edit.c \
	libcore/replay/shell/message_edit.h \
	libcore/replay/shell/pick.c \
	libcore/replay/shell/pick.h \
	libcore/replay/shell/playlist.c \
	libcore/replay/shell/playlist.h \
	libcore/replay/shell/stepper.c \
	libcore/replay/shell/stepper.h

unit_sources += \
	tests/unit/replay/shell/manual_bisect.c \
	tests/unit/replay/shell/message_edit.c \
	tests/unit/replay/shell/pick.c
