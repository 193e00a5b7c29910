libcore_a_SOURCES += \
	libcore/shell/edit.c \
	libcore/shell/edit.h \
	libcore/shell/halving.c \
	libcore/shell/halving.h \
	libcore/shell/pick.c \
	libcore/shell/pick.h \
	libcore/shell/playlist.c \
	libcore/shell/playlist.h \
	libcore/shell/stepper.c \
	libcore/shell/stepper.h

unit_sources += \
	tests/unit/shell/edit.c \
	tests/unit/shell/halving.c \
	tests/unit/shell/pick.c
