libcore_a_SOURCES += \
	libcore/network/discovery.h \
	libcore/network/network.h \
	libcore/network/recorded.h \
	libcore/network/snapshot.h
