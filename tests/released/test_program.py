"""The program still has every flag, key, column and exit status that was released."""
import re

from released.lists import ReleasedTest, read_list, released_keys

# The least that each command needs to run.
NEEDS = {"evolve": "--at 1", "export": "-o out --force", "fit": "-N 32 foci.csv",
         "growth": "--measure", "passage": "--until single"}


def released_flags():
    for commands, flags in read_list("flags.ini").items():
        for command in commands.split():
            yield command, flags


class Flags(ReleasedTest):
    def test_each_command_keeps_its_flags(self):
        for command, flags in released_flags():
            present = self.flags(command)
            for line in flags:
                spellings = re.findall(r"-[\w-]+", line)
                takes_value = line.split()[-1] not in spellings
                with self.subTest(f"{command} {line}"):
                    for flag in spellings:
                        self.assertIn(flag, present)
                        self.assertEqual(present[flag], (present[spellings[-1]][0], takes_value))

    def test_each_choice_is_taken(self):
        for command, flags in released_flags():
            needs = NEEDS.get(command, "")
            start = f"{command} {needs}" if "-N" in needs else f"{command} -N 4 {needs}"
            for line, choices in flags.items():
                for choice in choices:
                    arguments = f"{start} {line.split()[-2]} {choice}"
                    with self.subTest(arguments):
                        self.run_program(arguments)


class Outputs(ReleasedTest):
    def test_no_json_key_is_lost(self):
        for command, entry in read_list("outputs.ini").items():
            released = released_keys(entry)
            if released:
                with self.subTest(command):
                    self.assertEqual(released - set(self.keys(command, entry)), set())

    def test_csv_columns_keep_their_places(self):
        for command, entry in read_list("outputs.ini").items():
            for source, released in entry.items():
                if source.endswith("csv"):
                    with self.subTest(f"{command}: {source}"):
                        present = self.columns(command, entry, source)
                        self.assertEqual(present[:len(released)], released)


class Statuses(ReleasedTest):
    def test_each_outcome_keeps_its_status(self):
        for status, commands in read_list("statuses.ini").items():
            for command in commands:
                with self.subTest(command):
                    self.run_program(command, int(status))
