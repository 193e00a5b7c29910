libcore_a_SOURCES += \
	libcore/packet/address.c \
	libcore/packet/address.h \
	libcore/packet/checksum.c \
	libcore/packet/checksum.h \
	libcore/packet/field.c \
	libcore/packet/field.h \
	libcore/packet/field_access.c \
	libcore/packet/field_table.h \
	libcore/packet/flow_hash.c \
	libcore/packet/flow_hash.h \
	libcore/packet/frame.c \
	libcore/packet/frame.h \
	libcore/packet/frame_build.c \
	libcore/packet/frame_build.h \
	libcore/packet/frame_edit.c \
	libcore/packet/frame_edit.h \
	libcore/packet/header.h \
	libcore/packet/lldp.c \
	libcore/packet/lldp.h \
	libcore/packet/value.c \
	libcore/packet/value.h

unit_sources += \
	tests/unit/packet/address.c \
	tests/unit/packet/field.c \
	tests/unit/packet/frame.c \
	tests/unit/packet/frame_build.c
