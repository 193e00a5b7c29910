libcore_a_SOURCES += \
	libcore/switch/action_order.c \
	libcore/switch/action_order.h \
	libcore/switch/answer.h \
	libcore/switch/checkpoint.h \
	libcore/switch/deadline.h \
	libcore/switch/doubt.h \
	libcore/switch/entry.h \
	libcore/switch/model.h \
	libcore/switch/pipeline.h \
	libcore/switch/store.h \
	libcore/switch/tracker.h
