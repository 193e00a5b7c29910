libcore_a_SOURCES += \
	libcore/minimize/crash.c \
	libcore/minimize/crash.h \
	libcore/minimize/minimize.c \
	libcore/minimize/minimize.h \
	libcore/minimize/oracle.c \
	libcore/minimize/oracle.h \
	libcore/minimize/result_cache.c \
	libcore/minimize/result_cache.h \
	libcore/minimize/trial.c \
	libcore/minimize/trial.h \
	libcore/minimize/trial_failure.c \
	libcore/minimize/trial_failure.h \
	libcore/minimize/trial_pool.c \
	libcore/minimize/trial_pool.h \
	libcore/minimize/trial_search.c \
	libcore/minimize/trial_search.h \
	libcore/minimize/workers.c \
	libcore/minimize/workers.h

unit_sources += \
	tests/unit/minimize/minimize.c \
	tests/unit/minimize/result_cache.c \
	tests/unit/minimize/trial_pool.c \
	tests/unit/minimize/trial_search.c
