libcore_a_SOURCES += \
	libcore/switch/action_order.c \
	libcore/switch/action_order.h \
	libcore/switch/announce.c \
	libcore/switch/announce.h \
	libcore/switch/answer.c \
	libcore/switch/answer.h \
	libcore/switch/bundle.c \
	libcore/switch/bundle.h \
	libcore/switch/checkpoint.h \
	libcore/switch/checkpoint_format.c \
	libcore/switch/checkpoint_format.h \
	libcore/switch/checkpoint_read.c \
	libcore/switch/checkpoint_walk.c \
	libcore/switch/checkpoint_write.c \
	libcore/switch/conversation.c \
	libcore/switch/conversation.h \
	libcore/switch/deadline.c \
	libcore/switch/deadline.h \
	libcore/switch/deferred.c \
	libcore/switch/deferred.h \
	libcore/switch/doubt.c \
	libcore/switch/doubt.h \
	libcore/switch/edit.c \
	libcore/switch/edit.h \
	libcore/switch/effect.c \
	libcore/switch/effect.h \
	libcore/switch/entry.c \
	libcore/switch/entry.h \
	libcore/switch/flow_index.c \
	libcore/switch/flow_index.h \
	libcore/switch/history.c \
	libcore/switch/history.h \
	libcore/switch/listing.c \
	libcore/switch/listing.h \
	libcore/switch/lookup.c \
	libcore/switch/lookup.h \
	libcore/switch/model.c \
	libcore/switch/model.h \
	libcore/switch/model_apply.c \
	libcore/switch/model_flow.c \
	libcore/switch/model_group.c \
	libcore/switch/model_install.c \
	libcore/switch/pipeline.c \
	libcore/switch/pipeline.h \
	libcore/switch/reference.c \
	libcore/switch/reference.h \
	libcore/switch/refusal.c \
	libcore/switch/refusal.h \
	libcore/switch/report.c \
	libcore/switch/roster.c \
	libcore/switch/roster.h \
	libcore/switch/shed.c \
	libcore/switch/shed.h \
	libcore/switch/statistics.c \
	libcore/switch/statistics.h \
	libcore/switch/store.c \
	libcore/switch/store.h \
	libcore/switch/tracker.c \
	libcore/switch/tracker.h \
	libcore/switch/tracker_state.h \
	libcore/switch/validate.c \
	libcore/switch/validate.h

unit_sources += \
	tests/unit/switch/answer.c \
	tests/unit/switch/checkpoint.c \
	tests/unit/switch/pipeline.c \
	tests/unit/switch/scene.c \
	tests/unit/switch/scene.h \
	tests/unit/switch/shed.c \
	tests/unit/switch/store.c \
	tests/unit/switch/tracker.c

# For tests/system/model.bats.  Whatever builds the tests builds this too.
check_PROGRAMS += tests/system/model/probe
tests_system_model_probe_SOURCES = tests/system/model/probe.c
EXTRA_tests_unit_run_DEPENDENCIES = tests/system/model/probe

dist_man_MANS += man/ofrewind-checkpoint.5
