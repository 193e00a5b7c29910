libcore_a_SOURCES += \
	libcore/mirror/audit.c \
	libcore/mirror/audit.h \
	libcore/mirror/audit_state.h \
	libcore/mirror/audit_switch.c \
	libcore/mirror/balance.c \
	libcore/mirror/balance.h \
	libcore/mirror/conceal.c \
	libcore/mirror/conceal.h \
	libcore/mirror/config.c \
	libcore/mirror/config.h \
	libcore/mirror/copier.c \
	libcore/mirror/copier.h \
	libcore/mirror/downstream.c \
	libcore/mirror/filter.c \
	libcore/mirror/filter.h \
	libcore/mirror/fragments.c \
	libcore/mirror/fragments.h \
	libcore/mirror/graft.c \
	libcore/mirror/graft.h \
	libcore/mirror/mirror.c \
	libcore/mirror/mirror.h \
	libcore/mirror/orders.c \
	libcore/mirror/orders.h \
	libcore/mirror/quotes.c \
	libcore/mirror/quotes.h \
	libcore/mirror/rewriter.c \
	libcore/mirror/rewriter.h \
	libcore/mirror/session.c \
	libcore/mirror/session.h \
	libcore/mirror/session_state.h \
	libcore/mirror/setup.c \
	libcore/mirror/sieve.c \
	libcore/mirror/sieve.h \
	libcore/mirror/sweep.c \
	libcore/mirror/tally.h \
	libcore/mirror/upstream.c

unit_sources += \
	tests/unit/mirror/balance.c \
	tests/unit/mirror/fragments.c \
	tests/unit/mirror/sieve.c
