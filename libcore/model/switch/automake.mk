libcore_a_SOURCES += \
	libcore/model/switch/action_order.c \
	libcore/model/switch/action_order.h \
	libcore/model/switch/action_set.c \
	libcore/model/switch/action_set.h \
	libcore/model/switch/bucket.c \
	libcore/model/switch/bucket.h \
	libcore/model/switch/bundle.c \
	libcore/model/switch/bundle.h \
	libcore/model/switch/deadline.c \
	libcore/model/switch/deadline.h \
	libcore/model/switch/entry.c \
	libcore/model/switch/entry.h \
	libcore/model/switch/entry_store.c \
	libcore/model/switch/entry_store.h \
	libcore/model/switch/flow_index.c \
	libcore/model/switch/flow_index.h \
	libcore/model/switch/flow_lookup.c \
	libcore/model/switch/flow_lookup.h \
	libcore/model/switch/model.c \
	libcore/model/switch/model.h \
	libcore/model/switch/model_apply.c \
	libcore/model/switch/model_flow.c \
	libcore/model/switch/model_group.c \
	libcore/model/switch/model_install.c \
	libcore/model/switch/model_validate.c \
	libcore/model/switch/model_validate.h \
	libcore/model/switch/packet_edit.c \
	libcore/model/switch/packet_edit.h \
	libcore/model/switch/pipeline.c \
	libcore/model/switch/pipeline.h \
	libcore/model/switch/pipeline_action.c \
	libcore/model/switch/pipeline_outcome.h \
	libcore/model/switch/pipeline_output.c \
	libcore/model/switch/pipeline_run.h \
	libcore/model/switch/recirculation.c \
	libcore/model/switch/recirculation.h \
	libcore/model/switch/statistics.c \
	libcore/model/switch/statistics.h \
	libcore/model/switch/support.c \
	libcore/model/switch/support.h \
	libcore/model/switch/switch_answer.c \
	libcore/model/switch/switch_answer.h \
	libcore/model/switch/view.c \
	libcore/model/switch/view.h

unit_sources += \
	tests/unit/model/switch/clock.c \
	tests/unit/model/switch/entry_store.c \
	tests/unit/model/switch/pipeline.c \
	tests/unit/model/switch/switch_answer.c
