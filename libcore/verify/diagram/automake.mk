libcore_a_SOURCES += \
	libcore/verify/diagram/diagram.c \
	libcore/verify/diagram/diagram.h \
	libcore/verify/diagram/diagram_pieces.c \
	libcore/verify/diagram/diagram_store.c \
	libcore/verify/diagram/diagram_store.h \
	libcore/verify/diagram/intern.c \
	libcore/verify/diagram/intern.h \
	libcore/verify/diagram/node_heap.c \
	libcore/verify/diagram/node_heap.h

unit_sources += \
	tests/unit/verify/diagram/diagram.c
