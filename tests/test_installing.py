"""The wheel, installed afresh and used beside modules that have the names of our folders."""

import json
import os
import subprocess
import sys
import sysconfig
import tarfile
import venv
import zipfile
from pathlib import Path

import pytest

from tests.servers import ROOT, Server
from tests.service.jobs import result_of, submit

BRAZIL = {"model": "siqr", "preset": "brazil-2020"}
THEIR_FILES = ("models.py", "schemas/tables.py", "service.py")
THEIR_IMPORTS = "import models, schemas.tables, service"
OUR_RUN = f"import lazaretto; r0 = lazaretto.simulate({BRAZIL}).summary.r0"
REPORT = """
import json
owners = [models.OWNER, schemas.tables.OWNER, service.OWNER]
print(json.dumps({"owners": owners, "r0": r0, "file": lazaretto.__file__}))
"""


def output_of(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def build(target, source, folder):
    output_of(sys.executable, "-m", "hatchling", "build", "-t", target, "-d", folder, cwd=source)
    (built,) = folder.iterdir()
    return built


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return build("wheel", ROOT, tmp_path_factory.mktemp("wheel"))


@pytest.fixture(scope="module")
def home(wheel, tmp_path_factory):
    """A new environment that holds only the wheel, and borrows its dependencies from this one."""
    home = tmp_path_factory.mktemp("environment").resolve()
    venv.create(home, symlinks=os.name != "nt")
    pip = sys.executable, "-m", "pip", "--python", script(home, "python")
    output_of(*pip, "install", "--no-index", "--no-deps", wheel, env=os.environ | variables(home))
    # A folder named in a .pth file does not have its own read, so the editable hook stays behind.
    borrowed = dict.fromkeys(sysconfig.get_path(name) for name in ("purelib", "platlib"))
    (place_in(home, "purelib") / "borrowed.pth").write_text("\n".join(borrowed))
    return home


@pytest.fixture
def project(tmp_path):
    """A user's folder. Its `schemas` has no __init__.py, so any installed one would hide it."""
    (tmp_path / "project" / "schemas").mkdir(parents=True)
    for name in THEIR_FILES:
        (tmp_path / "project" / name).write_text("OWNER = 'user'\n")
    return tmp_path / "project"


def place_in(home, name):
    return Path(sysconfig.get_path(name, "venv", {"base": home, "platbase": home}))


def script(home, name):
    return place_in(home, "scripts") / name


def variables(home, project=""):
    # One cache, so the solver compiles once. The path shows the project to commands and workers.
    return {"LAZARETTO_CACHE_DIR": str(home / "cache"), "PYTHONPATH": str(project)}


def run(home, project, name, *arguments):
    environment = os.environ | variables(home, project)
    return json.loads(output_of(script(home, name), *arguments, cwd=project, env=environment))


def test_the_wheel_has_one_top_level_name(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name.partition("/")[0] for name in archive.namelist()}
    assert {name for name in names if not name.endswith(".dist-info")} == {"lazaretto"}


def test_the_sdist_builds_the_same_wheel(wheel, tmp_path):
    with tarfile.open(build("sdist", ROOT, tmp_path / "sdist")) as archive:
        archive.extractall(tmp_path / "source", filter="data")
    (source,) = (tmp_path / "source").iterdir()
    rebuilt = build("wheel", source, tmp_path / "wheel")
    with zipfile.ZipFile(wheel) as direct, zipfile.ZipFile(rebuilt) as indirect:
        assert set(indirect.namelist()) == set(direct.namelist())


@pytest.mark.parametrize(
    "pattern", ["models/catalog/*.json", "service/explorer/**/*", "service/presentation/*.json"]
)
def test_the_wheel_holds_the_catalog_the_explorer_and_the_examples(wheel, pattern):
    files = [file for file in ROOT.glob(pattern) if file.is_file()]
    assert files
    with zipfile.ZipFile(wheel) as archive:
        for file in files:
            name = f"lazaretto/{file.relative_to(ROOT).as_posix()}"
            assert archive.read(name) == file.read_bytes(), name


@pytest.mark.parametrize(
    ("steps", "has_init"),
    [((OUR_RUN, THEIR_IMPORTS), False), ((THEIR_IMPORTS, OUR_RUN), True)],
    ids=["ours first, and a bare folder", "theirs first, and a package"],
)
def test_a_program_has_both_lazaretto_and_its_own_modules(home, project, steps, has_init):
    if has_init:
        (project / "schemas" / "__init__.py").touch()
    found = run(home, project, "python", "-c", "\n".join([*steps, REPORT]))
    assert found["owners"] == ["user"] * 3
    assert found["r0"] == pytest.approx(5.25)
    assert Path(found["file"]).resolve().is_relative_to(home)


def test_the_command_simulates(home, project):
    found = run(home, project, "lazaretto", "simulate", "siqr", "--preset", "brazil-2020", "--json")
    assert found["summary"]["peaks"]["Q"]["date"] == "2020-05-25"


def test_the_server_runs_a_job_in_a_worker(home, project, tmp_path):
    server = Server(tmp_path, command=[script(home, "lazaretto")], cwd=project, workers=1)
    server.environment |= variables(home, project)
    with server:
        client = server.client
        found = result_of(client, submit(client, "simulate", BRAZIL)).json()
        assert found["summary"]["peaks"]["Q"]["date"] == "2020-05-25"
        assert {Path(child.cmdline()[0]).parent for child in server.children()} == {
            place_in(home, "scripts")
        }
        for path in ("/", "/explorer/main.js", "/openapi.json"):
            assert client.get(path).status_code == 200, path
