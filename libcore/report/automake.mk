libcore_a_SOURCES += \
	libcore/report/assets.c \
	libcore/report/charts.c \
	libcore/report/dossier.c \
	libcore/report/dossier.h \
	libcore/report/extract.c \
	libcore/report/extract.h \
	libcore/report/html.c \
	libcore/report/html.h \
	libcore/report/layout.c \
	libcore/report/layout.h \
	libcore/report/map.c \
	libcore/report/page.c \
	libcore/report/page.h \
	libcore/report/pulse.c \
	libcore/report/pulse.h \
	libcore/report/sequence.c
