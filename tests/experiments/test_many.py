import json
from pathlib import Path

import pytest


@pytest.mark.parametrize("flags", [[], ["--directed"]])
def test_all_keeps_the_arcs_of_digraph6_only_if_asked(cli, flags):
    Path("g.d6").write_text("&DI?AO?\n")
    code, out, _ = cli("solve", "g.d6", "--all", *flags)
    assert code == 0 and json.loads(out)["graph"]["directed"] == bool(flags)
