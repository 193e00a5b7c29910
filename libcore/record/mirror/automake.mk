libcore_a_SOURCES += \
	libcore/record/mirror/audit.c \
	libcore/record/mirror/audit.h \
	libcore/record/mirror/audit_state.h \
	libcore/record/mirror/audit_switch.c \
	libcore/record/mirror/balance.c \
	libcore/record/mirror/balance.h \
	libcore/record/mirror/conceal.c \
	libcore/record/mirror/conceal.h \
	libcore/record/mirror/copier.c \
	libcore/record/mirror/copier.h \
	libcore/record/mirror/error_restore.c \
	libcore/record/mirror/error_restore.h \
	libcore/record/mirror/fragment_filter.c \
	libcore/record/mirror/fragment_filter.h \
	libcore/record/mirror/marker.c \
	libcore/record/mirror/marker.h \
	libcore/record/mirror/mirror.c \
	libcore/record/mirror/mirror.h \
	libcore/record/mirror/mirror_config.c \
	libcore/record/mirror/mirror_config.h \
	libcore/record/mirror/mirror_filter.c \
	libcore/record/mirror/mirror_filter.h \
	libcore/record/mirror/mirror_from_controller.c \
	libcore/record/mirror/mirror_from_switch.c \
	libcore/record/mirror/mirror_private.h \
	libcore/record/mirror/mirror_requests.c \
	libcore/record/mirror/mirror_requests.h \
	libcore/record/mirror/mirror_session.c \
	libcore/record/mirror/mirror_session.h \
	libcore/record/mirror/mirror_setup.c \
	libcore/record/mirror/post_filter.c \
	libcore/record/mirror/post_filter.h \
	libcore/record/mirror/prepend_actions.c \
	libcore/record/mirror/prepend_actions.h \
	libcore/record/mirror/rewriter.c \
	libcore/record/mirror/rewriter.h \
	libcore/record/mirror/rule_sweep.c \
	libcore/record/mirror/tally.h

unit_sources += \
	tests/unit/record/mirror/balance.c \
	tests/unit/record/mirror/fragment_filter.c \
	tests/unit/record/mirror/marker.c \
	tests/unit/record/mirror/post_filter.c
