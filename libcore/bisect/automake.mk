libcore_a_SOURCES += \
	libcore/bisect/attempt.c \
	libcore/bisect/attempt.h \
	libcore/bisect/criterion.c \
	libcore/bisect/criterion.h \
	libcore/bisect/hook.c \
	libcore/bisect/hook.h \
	libcore/bisect/needs.c \
	libcore/bisect/needs.h \
	libcore/bisect/pending.c \
	libcore/bisect/pending.h \
	libcore/bisect/plan.c \
	libcore/bisect/plan.h \
	libcore/bisect/registry.c \
	libcore/bisect/registry.h \
	libcore/bisect/script.c \
	libcore/bisect/script.h

unit_sources += \
	tests/unit/bisect/criterion.c \
	tests/unit/bisect/plan.c
