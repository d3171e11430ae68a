"""The file that `multiway new` writes."""

import ast
import re
from importlib.resources import files

_ENDING = '''

def build() -> pm.Model:
    """What `multiway fit` fits when it is given no data file."""
{example}    return model


if __name__ == "__main__":
    import pymc_multiway as pmw

    print(pmw.summary(pmw.sample(build())))
'''


def editable_copy(name: str) -> str:
    """The model's own file, with the example in its docstring as a `build` function."""
    source = (files("pymc_multiway.models") / f"{name}.py").read_text(encoding="utf-8")
    functions = {x.name: x for x in ast.parse(source).body if isinstance(x, ast.FunctionDef)}
    docstring = ast.get_docstring(functions[name]) or ""
    lines = re.findall(r"^>>> (.*)", docstring, re.MULTILINE)
    example = "".join(f"    {line}\n" for line in lines)
    # The example must call the copy's builder, and not the library's.
    example = example.replace(f"pmw.models.{name}(", f"{name}(")
    return source + _ENDING.format(example=example)
