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
OFREWIND_LIBRARY([archive.h], [archive], [archive_read_new], [libarchive-dev])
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
  [AS_HELP_STRING([--enable-sanitizers@<:@=thread|fuzzer@:>@],
     [build with ASan and UBSan, or TSan, or the first two and libFuzzer])],
  [], [enable_sanitizers=no])
AS_CASE([$enable_sanitizers],
  [no], [],
  [yes], [SANITIZER_CFLAGS=-fsanitize=address,undefined],
  [thread], [SANITIZER_CFLAGS=-fsanitize=thread],
  [fuzzer], [SANITIZER_CFLAGS=-fsanitize=address,undefined,fuzzer-no-link],
  [AC_MSG_ERROR([--enable-sanitizers takes thread, fuzzer or no value])])
AC_SUBST([SANITIZER_CFLAGS])
AM_CONDITIONAL([FUZZER], [test "$enable_sanitizers" = fuzzer])

dnl OFREWIND_HARDEN(VARIABLE, FLAGS)
dnl Adds the flags if they cause no warning beside the user's own.
AC_DEFUN([OFREWIND_HARDEN],
  [AC_MSG_CHECKING([whether $CC takes $2])
   saved_CFLAGS=$CFLAGS
   CFLAGS="$2 $CFLAGS -Werror"
   AC_LINK_IFELSE([AC_LANG_PROGRAM([[#include <string.h>]])],
     [AC_MSG_RESULT([yes]); $1="$$1 $2"], [AC_MSG_RESULT([no])])
   CFLAGS=$saved_CFLAGS])

AS_IF([test "$enable_sanitizers" = no],
  [OFREWIND_HARDEN([HARDENING_CFLAGS], [-D_FORTIFY_SOURCE=2])
   OFREWIND_HARDEN([HARDENING_CFLAGS], [-fstack-protector-strong])
   OFREWIND_HARDEN([HARDENING_CFLAGS], [-fstack-clash-protection])
   OFREWIND_HARDEN([HARDENING_LDFLAGS], [-Wl,-z,relro,-z,now])],
  [SANITIZER_CFLAGS="$SANITIZER_CFLAGS -fno-sanitize-recover=all"
   SANITIZER_CFLAGS="$SANITIZER_CFLAGS -fno-omit-frame-pointer"])
AC_SUBST([HARDENING_CFLAGS])
AC_SUBST([HARDENING_LDFLAGS])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
