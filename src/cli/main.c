#include "cli/command.h"

int main(int count, char **arguments) {
    return command_main(&(program_variant){"coagfrag", COMMANDS, .writes_files = true}, count,
                        arguments);
}
