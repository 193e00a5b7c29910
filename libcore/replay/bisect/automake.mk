libcore_a_SOURCES += \
	libcore/replay/bisect/attempt.c \
	libcore/replay/bisect/attempt.h \
	libcore/replay/bisect/criterion.c \
	libcore/replay/bisect/criterion.h \
	libcore/replay/bisect/dependencies.c \
	libcore/replay/bisect/dependencies.h \
	libcore/replay/bisect/event_list.c \
	libcore/replay/bisect/event_list.h \
	libcore/replay/bisect/hook.c \
	libcore/replay/bisect/hook.h \
	libcore/replay/bisect/plan.c \
	libcore/replay/bisect/plan.h

unit_sources += \
	tests/unit/replay/bisect/criterion.c \
	tests/unit/replay/bisect/plan.c
