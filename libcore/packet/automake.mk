libcore_a_SOURCES += \
	libcore/packet/address.h \
	libcore/packet/field.h \
	libcore/packet/field_table.h \
	libcore/packet/frame.h \
	libcore/packet/header.h
