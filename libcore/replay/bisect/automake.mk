libcore_a_SOURCES += \
	libcore/replay/bisect/bisect_trial.c \
	libcore/replay/bisect/bisect_trial.h \
	libcore/replay/bisect/dependencies.c \
	libcore/replay/bisect/dependencies.h \
	libcore/replay/bisect/event_list.c \
	libcore/replay/bisect/event_list.h \
	libcore/replay/bisect/failure_criterion.c \
	libcore/replay/bisect/failure_criterion.h \
	libcore/replay/bisect/hook.c \
	libcore/replay/bisect/hook.h \
	libcore/replay/bisect/unit_plan.c \
	libcore/replay/bisect/unit_plan.h

unit_sources += \
	tests/unit/replay/bisect/failure_criterion.c \
	tests/unit/replay/bisect/unit_plan.c
