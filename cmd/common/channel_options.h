#include "channel/channel_options.h"
#include "common/cli.h"
