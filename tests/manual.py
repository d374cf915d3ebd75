"""Reads the manual's pages: their fenced examples, their links and their headings."""

import re
import shlex
from dataclasses import dataclass
from textwrap import dedent

from tests.examples import ROOT

PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("[!.]*/README.md")])
_FENCE = re.compile(
    r"(?:<!-- *(not run|file): *([^\n]*?) *-->\s*\n)?^( *)```(\w*)\n(.*?)^\3```", re.DOTALL | re.MULTILINE
)
_LANGUAGES = {"bash": "sh", "shell": "sh", "yml": "yaml"}


@dataclass(frozen=True)
class Example:
    language: str
    code: str
    runs: bool
    """Not after the comment `<!-- not run: why -->`."""
    file: str | None
    """Where it is saved, after the comment `<!-- file: path -->`."""


def examples(text):
    return [
        Example(_LANGUAGES.get(language, language), dedent(code), not mark, remark if mark == "file" else None)
        for mark, remark, _, language, code in _FENCE.findall(text)
    ]


def commands(script):
    """The words of each command, without comments and redirections."""
    for line in script.replace("\\\n", " ").splitlines():
        lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        words, redirected = [], False
        for word in [*lexer, ";"]:
            if word in ("&&", "||", ";", "|", "&"):
                if words:
                    yield words
                words, redirected = [], False
            elif not (redirected := redirected or word in (">", ">>", "<", "<<")):
                words.append(word)


def prose(text):
    return _FENCE.sub("", text)


def quoted(text):
    return re.findall(r"`([^`]+)`", prose(text))


def local_links(text):
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`]+`", "", prose(text)))
    return [target for target in targets if ":" not in target]


def anchors(text):
    headings = re.findall(r"^#+ (.*)", prose(text), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
