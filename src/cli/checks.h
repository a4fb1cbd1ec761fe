/* What is checked of a command line as a whole, before any work. */
#ifndef CLI_CHECKS_H
#define CLI_CHECKS_H

#include "cli/options.h"

/* Refuses an output that is one of the run's inputs, under whatever name. */
bool check_inputs_survive(const options *parsed, complaint *problem);

/* Warns of what is allowed, but seldom meant. */
void warn_of_surprises(const options *parsed);

#endif
