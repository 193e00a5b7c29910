libcore_a_SOURCES += \
	libcore/inspect/html/charts.c \
	libcore/inspect/html/graph_layout.c \
	libcore/inspect/html/graph_layout.h \
	libcore/inspect/html/histogram.c \
	libcore/inspect/html/histogram.h \
	libcore/inspect/html/html.c \
	libcore/inspect/html/html.h \
	libcore/inspect/html/page.c \
	libcore/inspect/html/page.h \
	libcore/inspect/html/report_data.c \
	libcore/inspect/html/report_data.h \
	libcore/inspect/html/report_events.c \
	libcore/inspect/html/report_events.h \
	libcore/inspect/html/sequence.c \
	libcore/inspect/html/topology_map.c

# The style sheet and the script become arrays of bytes.
page_assets = libcore/inspect/html/page.css libcore/inspect/html/page.js
EXTRA_DIST += $(page_assets)
nodist_libcore_a_SOURCES = page_assets.c
CLEANFILES += page_assets.c
page_assets.c: $(page_assets)
	$(AM_V_GEN)set -e; for type in css js; do \
	  echo "const unsigned char page_$$type[] = {"; \
	  od -An -v -tu1 $(srcdir)/libcore/inspect/html/page.$$type \
	    | sed 's/[0-9][0-9]*/&,/g'; \
	  echo '0};'; \
	done >$@.tmp && mv $@.tmp $@

unit_sources += tests/unit/inspect/html/html.c
