"""The commands, with their arguments, flags and choices, as `--help` lists them."""

import re

from support.cli import Cli


def _section(text, heading):
    return "".join(re.findall(rf"^{heading}:\n((?:  .*\n|\n)+)", text, re.M))


def _offers(text):
    # The name of a value is only for people, so it is left out.
    flags = re.findall(r"^ +(?:-\w, )?(--[\w-]+)( <|\[=| \[<)?", text, re.M)
    values = {"": "", " <": " VALUE", "[=": "[=VALUE]", " [<": " [VALUE]"}
    offers = [flag + values[value] for flag, value in flags]
    arguments = re.findall(r"^  [<\[]\w+[>\]]", _section(text, "Arguments"), re.M)
    offers += [f"argument {number}" for number, _ in enumerate(arguments, 1)]
    choices = re.findall(r"^ {10}- ([\w-]+)", text, re.M)
    choices += [name for names in re.findall(r"\[possible values: (.+?)\]", text) for name in names.split(", ")]
    return offers + [f"choice {name}" for name in choices] + re.findall(r"\[(env: \w+)", text)


def commands(*command):
    text = Cli().run(*command, "--help")
    found = {" ".join(("umbrella-idp", *command)): _offers(text)}
    for name in re.findall(r"^  (\S+)", _section(text, "Commands"), re.M):
        if name != "help":
            found |= commands(*command, name)
    return found
