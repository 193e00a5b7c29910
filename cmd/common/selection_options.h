#include "common/cli.h"
#include "trace/trace_options.h"
