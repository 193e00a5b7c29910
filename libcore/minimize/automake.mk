libcore_a_SOURCES += \
	libcore/minimize/crash.c \
	libcore/minimize/crash.h \
	libcore/minimize/failure.c \
	libcore/minimize/failure.h \
	libcore/minimize/ledger.c \
	libcore/minimize/ledger.h \
	libcore/minimize/minimize.c \
	libcore/minimize/minimize.h \
	libcore/minimize/oracle.c \
	libcore/minimize/oracle.h \
	libcore/minimize/pool.c \
	libcore/minimize/pool.h \
	libcore/minimize/trial.c \
	libcore/minimize/trial.h \
	libcore/minimize/workers.c \
	libcore/minimize/workers.h

unit_sources += \
	tests/unit/minimize/ledger.c \
	tests/unit/minimize/minimize.c \
	tests/unit/minimize/pool.c
