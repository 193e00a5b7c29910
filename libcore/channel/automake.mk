libcore_a_SOURCES += \
	libcore/channel/channel_address.c \
	libcore/channel/channel_address.h \
	libcore/channel/channel_options.c \
	libcore/channel/channel_options.h \
	libcore/channel/dump_request.c \
	libcore/channel/dump_request.h \
	libcore/channel/error_quote.c \
	libcore/channel/error_quote.h \
	libcore/channel/framer.c \
	libcore/channel/framer.h \
	libcore/channel/inherited.c \
	libcore/channel/inherited.h \
	libcore/channel/listener.c \
	libcore/channel/listener.h \
	libcore/channel/privileges.c \
	libcore/channel/privileges.h \
	libcore/channel/session.c \
	libcore/channel/session.h \
	libcore/channel/stream.c \
	libcore/channel/stream.h \
	libcore/channel/tls.c \
	libcore/channel/tls.h \
	libcore/channel/transaction.c \
	libcore/channel/transaction.h \
	libcore/channel/transport.c \
	libcore/channel/transport.h

unit_sources += \
	tests/unit/channel/channel_address.c \
	tests/unit/channel/error_quote.c \
	tests/unit/channel/framer.c \
	tests/unit/channel/listener.c \
	tests/unit/channel/session.c
