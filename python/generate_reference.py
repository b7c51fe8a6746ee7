"""Writes docs/reference/python-interface.md from the package's signatures and docstrings."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent / "quark_qrc"
PAGE = PACKAGE.parents[1] / "docs" / "reference" / "python-interface.md"
Definition = ast.ClassDef | ast.FunctionDef

HEAD = """# The Python interface

<!-- python/generate_reference.py writes this page from the package. -->

`options` are the [command's](commands.md), as [keywords](../guides/python.md#keywords).
"""


def summary(node: Definition) -> str:
    return " ".join((ast.get_docstring(node) or "").split("\n\n")[0].split())


def entry(node: ast.FunctionDef) -> str:
    arguments = node.args
    names = [each.arg for each in arguments.args if each.arg not in ("self", "cls")]
    names += [f"*{arguments.vararg.arg}"] if arguments.vararg else []
    names += [f"{each.arg}=" for each in arguments.kwonlyargs]
    names += [f"**{arguments.kwarg.arg}"] if arguments.kwarg else []
    is_property = any("property" in ast.unparse(each) for each in node.decorator_list)
    call = node.name if is_property else f"{node.name}({', '.join(names)})"
    return f"- `{call}`" + (f": {summary(node)}" if summary(node) else "")


def section(node: ast.ClassDef, definitions: dict[str, Definition]) -> str:
    """With the methods that it has from the package's own classes."""
    methods: dict[str, ast.FunctionDef] = {}
    classes = [node]
    for each in classes:
        bases = (definitions.get(ast.unparse(base)) for base in each.bases)
        classes += [base for base in bases if isinstance(base, ast.ClassDef)]
        for member in each.body:
            if isinstance(member, ast.FunctionDef) and not member.name.startswith("_"):
                methods.setdefault(member.name, member)
    return "\n".join([f"\n## {node.name}\n\n{summary(node)}\n", *map(entry, methods.values())])


def page() -> str:
    trees = {path.stem: ast.parse(path.read_text()) for path in sorted(PACKAGE.glob("*.py"))}
    definitions = {
        node.name: node
        for tree in trees.values()
        for node in tree.body
        if isinstance(node, Definition)
    }
    (listed,) = (
        ast.literal_eval(node.value)
        for node in trees["__init__"].body
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__"
    )
    public = [definitions[name] for name in listed if name in definitions]
    failures = [node for node in public if node.name.endswith(("Error", "Warning"))]
    parts = [HEAD, *(entry(node) for node in public if isinstance(node, ast.FunctionDef))]
    parts += [
        section(node, definitions)
        for node in public
        if isinstance(node, ast.ClassDef) and node not in failures
    ]
    parts += ["\n## Errors\n", *(f"- `{node.name}`: {summary(node)}" for node in failures)]
    return "\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())
