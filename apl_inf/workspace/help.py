"""The text of `)HELP` and `)KEYS`."""

import textwrap
from collections.abc import Iterable

from apl_inf.syntax.glyphs import Glyph, entry_for, glyphs, keymap, search
from apl_inf.workspace.engine import COMMANDS

KEY_ROWS = (
    ("1234567890-=", "!@#$%^&*()_+"),
    ("qwertyuiop[]\\", "QWERTYUIOP{}|"),
    ("asdfghjkl;'", 'ASDFGHJKL:"'),
    ("zxcvbnm,./", "ZXCVBNM<>?~"),
)
_TYPING = (
    "Type a backtick and a key for a glyph: `i is ⍳ and `r is ⍴. Type two backticks to find one by "
    "name, and a backtick and a space for a backtick."
)
_TOPICS = {
    "infinity": (
        "_ and ¯ are numbers, and _ may be the length of an axis: ⍳_ is 1 2 3 and so on. Items "
        "are computed when they are asked for, by 10↑v, v[1e9] or a search such as v⍳100. "
        "Displaying an infinite array shows its start, and )MORE continues it. What would need "
        "every item, such as +/v or ⌽v, is a DOMAIN ERROR; use +/100↑v or +\\v. Ctrl-C stops a "
        "search that does not end."
    ),
    "ordinals": (
        "Ω is the first infinite ordinal. An axis of length Ω keeps what is put after it, so "
        "(⍳Ω),⍳Ω has length Ω×2 and its second run starts at index Ω+⎕IO. See )HELP imap and "
        ")LOAD transfinite."
    ),
    "functions": (
        "Write f←{⍺+⍵} for a dfn, f←+/÷≢ for a train, or f:⍺+⍵ and f:else:condition:then for a "
        "direct definition. A line that starts with ∇ opens a function with a header, labels and "
        ":If, :While, :Repeat, :For, :Select and :Trap; a line with only ∇ closes it. )EDIT f "
        "changes one."
    ),
    "workspaces": (
        "A workspace is a script. )SAVE name writes name.apl, infinite arrays included, and )LOAD"
        " name runs it in a clear workspace. )COPY name adds its definitions to yours. )LIB lists"
        " them."
    ),
    "typing": _TYPING + " Tab completes names. )KEYS shows the keyboard.",
}


def _wrapped(text: str, width: int, first: str = "", rest: str = "") -> list[str]:
    return textwrap.wrap(
        text, width, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def _command_lines(names: Iterable[str], width: int) -> list[str]:
    lines = []
    for name in names:
        arguments, _, purpose = (COMMANDS[name].__doc__ or "").partition(": ")
        usage = f"){name} {arguments}"
        lines += _wrapped(
            f"{usage:<22} {purpose}" if width >= 60 else f"{usage.strip()}: {purpose}",
            width,
            "",
            " " * (23 if width >= 60 else 4),
        )
    return lines


def _overview(width: int) -> list[str]:
    return [
        *_wrapped("APL with infinite arrays. Try 10↑+\\⍳_ or )HELP tour.", width),
        *_wrapped(_TYPING, width),
        "",
        *_command_lines(COMMANDS, width),
        "",
        *_wrapped(
            "Ask about a glyph, as in )HELP ⍳ or )HELP iota, or a topic: "
            f"{', '.join(_TOPICS)}, glyphs.",
            width,
        ),
    ]


def _entry_lines(entry: Glyph, width: int) -> list[str]:
    lines = [f"{entry.glyph}  {entry.names[0]}" + (f"  (type `{entry.key})" if entry.key else "")]
    for use in entry.uses:
        lines += [
            "",
            *_wrapped(f"{use.form}  {use.name}: {use.meaning}", width, "", "    "),
            f"      {use.example}",
            *use.result.split("\n"),
        ]
    return [*lines, "", *_wrapped(f"At infinity: {entry.infinity}", width)]


def _index_lines(entries: Iterable[Glyph], width: int) -> list[str]:
    return [
        line
        for entry in entries
        for line in _wrapped(f"{entry.glyph}  {', '.join(entry.names)}", width, "", "   ")
    ]


def help_lines(subject: str, width: int) -> list[str]:
    word = subject.lower()
    if not subject:
        return _overview(width)
    if word in _TOPICS:
        return _wrapped(_TOPICS[word], width)
    if word == "glyphs":
        return _index_lines(glyphs().values(), width)
    if entry := entry_for(keymap().get(subject[1:], subject) if subject[0] == "`" else subject):
        return _entry_lines(entry, width)
    found = search(word)
    exact = [entry for entry, name in found if name == word]
    command = [name for name in COMMANDS if name == subject.lstrip(")").upper()]
    if exact or command:
        pages = [_command_lines(command, width), *[_entry_lines(entry, width) for entry in exact]]
        return [line for page in pages if page for line in ["", *page]][1:]
    return _index_lines([entry for entry, _ in found], width) or _wrapped(
        f"There is no help on {subject}; )HELP glyphs lists every glyph.", width
    )


def key_rows(width: int) -> list[str]:
    """Each key with its glyph: in the keyboard's rows if there is room, and otherwise packed."""
    rows = [
        [f"{key} {keymap()[key]}" if key in keymap() else "   " for key in keys]
        for pair in KEY_ROWS
        for keys in pair
    ]
    if width >= 5 * max(map(len, rows)):
        return ["  ".join(row).rstrip() for row in rows]
    return textwrap.wrap(
        " ".join([cell.replace(" ", "") for row in rows for cell in row if cell.strip()]),
        width,
        break_on_hyphens=False,
    )


def keyboard_lines(width: int) -> list[str]:
    return [*_wrapped(_TYPING, width), "", *key_rows(width)]
