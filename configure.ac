AC_PREREQ([2.69])
AC_INIT([ofrewind], [0.1.0])
AC_CONFIG_SRCDIR([libcore/base/cursor.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([1.14 foreign subdir-objects tar-ustar -Wall -Werror])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB

dnl OFREWIND_LIBRARY(HEADER, LIBRARY, FUNCTION, DEBIAN-PACKAGE)
dnl Links with a library, or notes its package, so that one message can name
dnl everything that is missing.
AC_DEFUN([OFREWIND_LIBRARY],
  [AC_CHECK_HEADER([$1],
     [AC_SEARCH_LIBS([$3], [$2], [], [missing="$missing $4"])],
     [missing="$missing $4"])])

missing=
AC_SEARCH_LIBS([pthread_create], [pthread])
AC_SEARCH_LIBS([log2], [m])
OFREWIND_LIBRARY([event2/event.h], [event_core], [event_base_new], [libevent-dev])
OFREWIND_LIBRARY([libnet.h], [net], [libnet_init], [libnet1-dev])
OFREWIND_LIBRARY([pcap/pcap.h], [pcap], [pcap_create], [libpcap-dev])
OFREWIND_LIBRARY([openssl/ssl.h], [ssl], [SSL_new], [libssl-dev])
AC_SEARCH_LIBS([EVP_sha256], [crypto])
OFREWIND_LIBRARY([readline/readline.h], [readline], [readline], [libreadline-dev])
OFREWIND_LIBRARY([yaml.h], [yaml], [yaml_parser_initialize], [libyaml-dev])
OFREWIND_LIBRARY([zstd.h], [zstd], [ZSTD_compress2], [libzstd-dev])
OFREWIND_LIBRARY([zlib.h], [z], [crc32], [zlib1g-dev])
AS_IF([test -n "$missing"],
  [AC_MSG_ERROR([libraries are missing; on Debian or Ubuntu, run:
  apt-get install$missing])])

dnl Only the unit tests need these.
AC_PATH_TOOL([PKG_CONFIG], [pkg-config], [false])
AC_MSG_CHECKING([for Check and Jansson])
AS_IF([UNIT_LIBS=`$PKG_CONFIG --libs check jansson 2>/dev/null`],
  [have_unit_libraries=yes], [have_unit_libraries=no])
AC_MSG_RESULT([$have_unit_libraries])
AS_IF([test $have_unit_libraries = no],
  [AC_MSG_WARN([unit tests will be skipped; on Debian or Ubuntu, run:
  apt-get install check libjansson-dev pkg-config])])
AC_SUBST([UNIT_LIBS])
AM_CONDITIONAL([UNIT_TESTS], [test $have_unit_libraries = yes])

AC_ARG_ENABLE([werror],
  [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
AM_CONDITIONAL([WERROR], [test "$enable_werror" = yes])

AC_ARG_ENABLE([sanitizers],
  [AS_HELP_STRING([--enable-sanitizers], [build with ASan and UBSan])])
AM_CONDITIONAL([SANITIZERS], [test "$enable_sanitizers" = yes])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
