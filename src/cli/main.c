#include "cli/command.h"

const command *const COMMANDS[] = {&TIMES_COMMAND,  &STATIONARY_COMMAND, &STATES_COMMAND,
                                   &GROWTH_COMMAND, &EXPORT_COMMAND,     NULL};

int main(int count, char **arguments) {
    return command_main(count, arguments);
}
