# Sources that are not yet in their folder's list.
libcore_a_SOURCES += \
	libcore/headerspace/transfer_tag.c libcore/headerspace/transfer_ttl.c \
	libcore/network/switch_view.c libcore/network/switch_view.h \
	libcore/switch/bucket.c libcore/switch/bucket.h \
	libcore/switch/pipeline_action.c libcore/switch/pipeline_output.c \
	libcore/switch/pipeline_run.h \
	libcore/switch/support.c libcore/switch/support.h
