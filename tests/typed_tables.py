"""Tables in a line of text, in which a `/` ends a row."""

import cnd


def table(text):
    header, *rows = (line.split(",") for line in text.split("/"))
    return [dict(zip(header, row, strict=True)) for row in rows]


def from_text(arcs, commodities=None, **tables):
    more = {name: table(one) if isinstance(one, str) else one for name, one in tables.items()}
    return cnd.from_tables(table(arcs), commodities and table(commodities), **more)


def write_files(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text.replace("/", "\n") + "\n", "utf-8")
    return folder
