libcore_a_SOURCES += \
	libcore/channel/address.h \
	libcore/channel/listener.h \
	libcore/channel/privileges.h \
	libcore/channel/session.h \
	libcore/channel/stream.h \
	libcore/channel/tls.h

libcommon_a_SOURCES += \
	cmd/common/channel_options.c \
	cmd/common/channel_options.h
