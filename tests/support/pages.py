"""Following a page of the manual as its reader would."""

import re
import shlex
from pathlib import Path

from tests.support.workspaces import PROJECT, command


def follow(page):
    """In the current folder. Gives each block's kind, file and text, with what the commands before it printed.

    A `sh` block is run, a `text` block must have been printed, and a `toml` or `dat` block is added to its file.
    """
    printed = ""
    for kind, name, block in re.findall(r"```(\w+) ?(\S*)\n(.*?)```", (PROJECT / page).read_text("utf-8"), re.DOTALL):
        if kind == "sh":
            finished = [command(*shlex.split(line)[1:]) for line in block.splitlines()]
            assert [each.err for each in finished if each.code] == []
            printed = "".join(each.out for each in finished)
        elif kind == "text":
            assert block.strip() in printed.replace("\r\n", "\n")
        elif kind in ("toml", "dat"):
            Path(name).parent.mkdir(exist_ok=True)
            with Path(name).open("a", encoding="utf-8") as file:
                file.write(block)
        yield kind, name, block, printed
