libcore_a_SOURCES += \
	libcore/verify/history/coverage.c \
	libcore/verify/history/coverage.h \
	libcore/verify/history/drift.c \
	libcore/verify/history/drift.h \
	libcore/verify/history/episode.c \
	libcore/verify/history/episode.h \
	libcore/verify/history/episode_report.c \
	libcore/verify/history/episode_spool.c \
	libcore/verify/history/episode_spool.h \
	libcore/verify/history/episode_table.c \
	libcore/verify/history/episode_table.h \
	libcore/verify/history/impact.c \
	libcore/verify/history/impact.h \
	libcore/verify/history/incremental_check.c \
	libcore/verify/history/incremental_check.h \
	libcore/verify/history/incremental_private.h \
	libcore/verify/history/incremental_recheck.c \
	libcore/verify/history/incremental_report.c \
	libcore/verify/history/network_sync.c \
	libcore/verify/history/network_sync.h \
	libcore/verify/history/rule_traits.c \
	libcore/verify/history/rule_traits.h \
	libcore/verify/history/table_sync.c \
	libcore/verify/history/table_sync.h \
	libcore/verify/history/timeline.c \
	libcore/verify/history/timeline.h \
	libcore/verify/history/trace_step.c \
	libcore/verify/history/trace_step.h \
	libcore/verify/history/update_consistency.c \
	libcore/verify/history/update_consistency.h

unit_sources += \
	tests/unit/verify/history/evidence.c \
	tests/unit/verify/history/incremental_check.c \
	tests/unit/verify/history/timeline.c \
	tests/unit/verify/history/trio.c \
	tests/unit/verify/history/trio.h \
	tests/unit/verify/history/update_consistency.c
