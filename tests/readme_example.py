"""Run the README's example against whichever `crm` is installed. It needs no test tools."""

import doctest
import sys
from pathlib import Path

if __name__ == "__main__":
    readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
    example = readme.split("```pycon\n")[1].split("```")[0]
    test = doctest.DocTestParser().get_doctest(example, {}, "README.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    sys.exit(bool(failed) or not attempted)
