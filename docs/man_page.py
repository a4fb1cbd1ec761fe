"""Prints the man page, made from the program's own help so that the two cannot differ."""
import re
import subprocess
import sys

STATUSES = ["Done, within the stated error.", "The system failed, as in a full disk.",
            "Bad input, or an ill-posed question.", "Too large; refused before the work starts.",
            "The accuracy was not reached."]


def ask(*arguments: str) -> str:
    return subprocess.run([sys.argv[1], *arguments], check=True, capture_output=True,
                          text=True).stdout


def escape(text: str) -> str:
    plain = " ".join(text.split()).replace("\\", "\\e").replace("-", "\\-")
    return "\\&" + plain.replace("'", "\\(aq")


def describe(command: str, seen: set[str]) -> None:
    usage, description, options, *_, examples = ask(command, "--help").split("\n\n")
    print(f".SH {command.upper()}\n.B {escape(usage.removeprefix('Usage: '))}\n.PP")
    print(escape(description))
    repeated = []
    for entry in re.split(r"\n(?= {2,6}-)", options)[1:]:
        name, meaning = re.split(r"\s{2,}", entry.strip(), maxsplit=1)
        if entry in seen:
            repeated.append(name)
        else:
            print(f".TP\n.B {escape(name)}\n{escape(meaning)}")
        seen.add(entry)
    if repeated:
        print(f".PP\nAs above: {escape('; '.join(repeated))}.")
    print(".PP\nExamples:\n.RS\n.nf")
    print("\n".join(escape(line) for line in examples.splitlines()[1:]) + "\n.fi\n.RE")


def main() -> None:
    commands = re.findall(r"^  (\w+)  +(.*)", ask("--help"), re.MULTILINE)
    print(f'.TH COAGFRAG 1 "" "{ask("--version").strip()}" "User Commands"\n.nh\n.ad l')
    print(".SH NAME\ncoagfrag \\- solve the Markov chain of a coagulation\\-fragmentation process")
    print(".SH SYNOPSIS\n.B coagfrag\n.I COMMAND\n.RI [ options ]\n.SH DESCRIPTION")
    print("N particles lie in clusters that merge and split. Results go to standard output, and")
    print(escape("messages to standard error. -N and -a take lists and ranges, such as 10,20 or"))
    print("2:40 or 10:100:10 or 0.01:100:log25.")
    for command, summary in commands:
        print(f".TP\n.B {command}\n{escape(summary)}")
    seen: set[str] = set()
    for command, _ in commands:
        describe(command, seen)
    print(".SH EXIT STATUS")
    for status, meaning in enumerate(STATUSES):
        print(f".TP\n.B {status}\n{meaning}")


if __name__ == "__main__":
    main()
