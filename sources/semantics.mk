# Sources that are not yet in their folder's list.
libcore_a_SOURCES += \
	libcore/headerspace/transfer_tag.c libcore/headerspace/transfer_ttl.c \
	libcore/network/switch_view.c libcore/network/switch_view.h \
	libcore/switch/bucket.c libcore/switch/bucket.h \
	libcore/switch/pipeline_action.c libcore/switch/pipeline_output.c \
	libcore/switch/pipeline_run.h \
	libcore/switch/recirculation.c libcore/switch/recirculation.h \
	libcore/switch/support.c libcore/switch/support.h

# For tests/system/actions.bats.
check_PROGRAMS += tests/system/model/judge
tests_system_model_judge_SOURCES = tests/system/model/judge.c
EXTRA_tests_unit_run_DEPENDENCIES += tests/system/model/judge
