libcore_a_SOURCES += \
	libcore/headerspace/classifier.c \
	libcore/headerspace/classifier.h \
	libcore/headerspace/cover.c \
	libcore/headerspace/cover.h \
	libcore/headerspace/diagram.c \
	libcore/headerspace/diagram.h \
	libcore/headerspace/diagram_pieces.c \
	libcore/headerspace/diagram_store.c \
	libcore/headerspace/diagram_store.h \
	libcore/headerspace/effect.c \
	libcore/headerspace/effect.h \
	libcore/headerspace/excerpt.c \
	libcore/headerspace/excerpt.h \
	libcore/headerspace/forwarding.c \
	libcore/headerspace/forwarding.h \
	libcore/headerspace/graph.c \
	libcore/headerspace/graph.h \
	libcore/headerspace/intern.c \
	libcore/headerspace/intern.h \
	libcore/headerspace/layout.c \
	libcore/headerspace/layout.h \
	libcore/headerspace/liveness.c \
	libcore/headerspace/liveness.h \
	libcore/headerspace/notation.c \
	libcore/headerspace/notation.h \
	libcore/headerspace/outcome.c \
	libcore/headerspace/outcome.h \
	libcore/headerspace/path.c \
	libcore/headerspace/path.h \
	libcore/headerspace/propagation.c \
	libcore/headerspace/propagation.h \
	libcore/headerspace/rewrite.c \
	libcore/headerspace/rewrite.h \
	libcore/headerspace/sender.c \
	libcore/headerspace/sender.h \
	libcore/headerspace/space.c \
	libcore/headerspace/space.h \
	libcore/headerspace/ties.c \
	libcore/headerspace/ties.h \
	libcore/headerspace/transfer.c \
	libcore/headerspace/transfer.h \
	libcore/headerspace/transfer_action.c \
	libcore/headerspace/transfer_branch.c \
	libcore/headerspace/transfer_ct.c \
	libcore/headerspace/transfer_edit.c \
	libcore/headerspace/transfer_memo.c \
	libcore/headerspace/transfer_output.c \
	libcore/headerspace/transfer_run.h \
	libcore/headerspace/transfer_table.c \
	libcore/headerspace/transfer_variable.c

unit_sources += \
	tests/unit/headerspace/cover.c \
	tests/unit/headerspace/diagram.c \
	tests/unit/headerspace/propagation.c \
	tests/unit/headerspace/rewrite.c \
	tests/unit/headerspace/transfer.c
