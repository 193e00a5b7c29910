/* The former names of rule_summary.h. */

#include "verify/check/rule_summary.h"

#define census_floods rule_summary_floods
#define census_uncertainty_emptiness rule_summary_explain_emptiness
