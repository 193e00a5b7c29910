AM_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 \
	-I$(srcdir)/libcore -I$(srcdir)/cmd -I$(srcdir)/tests
AM_CFLAGS = -std=c11 -pthread -Wall -Wextra -Wshadow -Wformat=2 -Wvla \
	-Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings \
	$(HARDENING_CFLAGS) $(SANITIZER_CFLAGS)
AM_LDFLAGS = $(HARDENING_LDFLAGS)
ARFLAGS = cr
if WERROR
AM_CFLAGS += -Werror
endif

noinst_LIBRARIES = libcommon.a libcore.a
LDADD = libcommon.a libcore.a

# Each folder's fragment adds to these.
libcore_a_SOURCES =
libcommon_a_SOURCES =
unit_sources =
bin_PROGRAMS =
check_PROGRAMS =
dist_man_MANS =
EXTRA_DIST = LICENSE

# A libcore folder uses only the folders listed above it.
include libcore/base/automake.mk
include libcore/packet/automake.mk
include libcore/flow/automake.mk
include libcore/openflow/automake.mk
include libcore/capture/automake.mk
include libcore/trace/automake.mk
include libcore/channel/automake.mk
include libcore/switch/automake.mk
include libcore/network/automake.mk
include libcore/headerspace/automake.mk
include libcore/check/automake.mk
include libcore/query/automake.mk
include libcore/history/automake.mk
include libcore/inspect/automake.mk
include libcore/anonymize/automake.mk
include libcore/minimize/automake.mk
include libcore/marker/automake.mk
include libcore/sflow/automake.mk
include libcore/mirror/automake.mk
include libcore/agent/automake.mk
include libcore/record/automake.mk
include libcore/replay/automake.mk
include libcore/dataplay/automake.mk
include libcore/bisect/automake.mk
include libcore/shell/automake.mk
include libcore/scenario/automake.mk
include libcore/sim/automake.mk
include libcore/report/automake.mk

include cmd/common/automake.mk
include cmd/ofrecord/automake.mk
include cmd/oftrace/automake.mk
include cmd/ofreplay/automake.mk
include cmd/datarecord/automake.mk
include cmd/datareplay/automake.mk
include cmd/w3-check/automake.mk

include contrib/automake.mk
include docs/automake.mk
include man/automake.mk
include tests/automake.mk
include tests/bench/automake.mk
include tests/fuzz/automake.mk
include traces/automake.mk

include sources/traces.mk
include sources/semantics.mk
include sources/parser.mk
include sources/checks.mk
include sources/relay.mk
include sources/mirror.mk
include sources/dataplay.mk
include sources/outputs.mk
include sources/lead.mk
