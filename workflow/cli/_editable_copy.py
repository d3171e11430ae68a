"""The file that `multiway new` writes."""

import ast
import re
from importlib.resources import files


def editable_copy(name: str) -> str:
    """The model's own file, with its example as a `build` function."""
    source = (files("pymc_multiway.models") / f"{name}.py").read_text(encoding="utf-8")
    builder = next(x for x in ast.parse(source).body if getattr(x, "name", None) == name)
    example = re.findall(r"^>>> (.*)", ast.get_docstring(builder) or "", re.MULTILINE)  # type: ignore[arg-type]
    body = "".join(f"    {line.replace(f'pmw.models.{name}(', f'{name}(')}\n" for line in example)
    return (
        f"{source}\n\ndef build() -> pm.Model:\n"
        '    """What `multiway fit` fits when it is given no data file."""\n'
        f'{body}    return model\n\n\nif __name__ == "__main__":\n'
        "    import pymc_multiway as pmw\n\n    print(pmw.summary(pmw.sample(build())))\n"
    )
