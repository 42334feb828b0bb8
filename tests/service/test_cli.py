"""`step-pricer price`."""

import json
import subprocess
import sys

import pytest

from app.cli import main
from app.schemas.examples import LADDER
from benchmarks.service.bodies import step
from tests.service.wire import answer, changed


def test_standard_input_gets_the_services_answer(client):
    command = [sys.executable, "-m", "app", "price", "-"]
    printed = json.loads(subprocess.check_output(command, input=json.dumps(LADDER).encode()))
    served = answer(client, LADDER)
    assert (printed["results"], printed["density"]) == (served["results"], served["density"])


def test_a_file_as_windows_saves_it(tmp_path, capsys):
    file = tmp_path / "request.json"
    text = json.dumps(changed({"/contract/payoff": "Call", "/market/spot": "100"}), indent=2)
    file.write_text(text, encoding="utf-16", newline="\r\n")
    assert main(["price", str(file)]) == 0
    (row,) = json.loads(capsys.readouterr().out)["results"]
    assert row["price"] == pytest.approx(7.33342757594, abs=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "No such file"),
        ("{", "line 1, column 2"),
        (json.dumps(step(model={"type": "black_scholes", "vol": 25})), "/model/vol: must be at"),
        (json.dumps(changed({"/a\nb": 1})), r"/a\nb: is not a known field"),
        (" " * 9_000_000, "over the limit"),
    ],
    ids=["missing", "malformed", "invalid", "control character", "too large"],
)
def test_a_refusal_is_a_line_on_standard_error(tmp_path, capsys, text, message):
    file = tmp_path / "request.json"
    if text is not None:
        file.write_text(text)
    assert main(["price", str(file)]) == 1
    printed = capsys.readouterr()
    (line,) = printed.err.splitlines()
    assert line.startswith(f"step-pricer: {file}: ")
    assert message in line
    assert not printed.out


@pytest.mark.parametrize("arguments", [[], ["serve", "--workers", "0"], ["serve", "--port", "x"]])
def test_wrong_usage(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert "usage: step-pricer" in capsys.readouterr().err
