AM_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 \
	-I$(srcdir)/libcore -I$(srcdir)/cmd -I$(srcdir)/tests
AM_CFLAGS = -std=c11 -pthread -Wall -Wextra -Wshadow -Wformat=2 -Wvla \
	-Wstrict-prototypes -Wmissing-prototypes -Wwrite-strings -Wswitch-enum \
	$(HARDENING_CFLAGS) $(SANITIZER_CFLAGS)
# Each command loads only the libraries that it calls.
AM_LDFLAGS = -Wl,--as-needed $(HARDENING_LDFLAGS)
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
CLEANFILES =
EXTRA_DIST = LICENSE

# A libcore folder uses only the folders listed above it.
include libcore/base/automake.mk
include libcore/packet/automake.mk
include libcore/openflow/match/automake.mk
include libcore/openflow/action/automake.mk
include libcore/openflow/automake.mk
include libcore/openflow/message/automake.mk
include libcore/channel/automake.mk
include libcore/trace/capture/automake.mk
include libcore/trace/format/automake.mk
include libcore/trace/automake.mk
include libcore/model/switch/automake.mk
include libcore/model/tracker/automake.mk
include libcore/model/network/automake.mk
include libcore/verify/diagram/automake.mk
include libcore/verify/symbolic/automake.mk
include libcore/verify/check/automake.mk
include libcore/verify/query/automake.mk
include libcore/verify/history/automake.mk
include libcore/minimize/automake.mk
include libcore/record/sflow/automake.mk
include libcore/record/mirror/automake.mk
include libcore/record/agent/automake.mk
include libcore/record/automake.mk
include libcore/replay/automake.mk
include libcore/replay/data/automake.mk
include libcore/replay/bisect/automake.mk
include libcore/replay/shell/automake.mk
include libcore/sim/scenario/automake.mk
include libcore/sim/automake.mk
include libcore/inspect/automake.mk
include libcore/inspect/html/automake.mk
include libcore/inspect/anonymize/automake.mk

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
