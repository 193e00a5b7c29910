libcore_a_SOURCES += \
	libcore/record/checkpointer.c \
	libcore/record/checkpointer.h \
	libcore/record/cleaner.c \
	libcore/record/cleaner.h \
	libcore/record/cleaner_pool.c \
	libcore/record/cleaner_pool.h \
	libcore/record/flow_monitor.c \
	libcore/record/flow_monitor.h \
	libcore/record/interposer.c \
	libcore/record/interposer.h \
	libcore/record/log_rate_limit.c \
	libcore/record/log_rate_limit.h \
	libcore/record/metrics.c \
	libcore/record/metrics.h \
	libcore/record/mirror_driver.c \
	libcore/record/mirror_driver.h \
	libcore/record/monitor_to_flow_mod.c \
	libcore/record/monitor_to_flow_mod.h \
	libcore/record/record_config.c \
	libcore/record/record_config.h \
	libcore/record/record_counts.c \
	libcore/record/record_counts.h \
	libcore/record/record_options.c \
	libcore/record/record_options_mirror.c \
	libcore/record/record_source.c \
	libcore/record/record_source.h \
	libcore/record/recorder.c \
	libcore/record/recorder.h \
	libcore/record/relay.c \
	libcore/record/relay.h \
	libcore/record/sampling.c \
	libcore/record/sampling.h \
	libcore/record/sink.c \
	libcore/record/sink.h \
	libcore/record/sniff.c \
	libcore/record/sniff.h \
	libcore/record/table_dump.c \
	libcore/record/table_dump.h \
	libcore/record/xid_map.c \
	libcore/record/xid_map.h

unit_sources += \
	tests/unit/record/concealment.c \
	tests/unit/record/interposer.c \
	tests/unit/record/log_rate_limit.c \
	tests/unit/record/mirroring.c \
	tests/unit/record/record_config.c \
	tests/unit/record/sampling.c \
	tests/unit/record/twins.c \
	tests/unit/record/twins.h \
	tests/unit/record/xid_map.c
