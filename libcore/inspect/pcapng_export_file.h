/* Exports a trace to a file, which appears whole or not at all.  Fails with
 * ENODATA if it would hold no message or packet. */

#ifndef INSPECT_PCAPNG_EXPORT_FILE_H
#define INSPECT_PCAPNG_EXPORT_FILE_H

#include "inspect/pcapng_export.h"
#include "trace/trace_reader.h"
#include "trace/trace_writer.h"

bool export_file(const char *trace, const struct trace_reader_options *,
                 const struct trace_destination *, struct export_counts *,
                 struct error *);

#endif
