"""`run`, `demo`, `runs`, `publish` and `prune`, as a planner uses them."""

import os
import shutil
import subprocess
import sysconfig

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from safestock.store import Store
from safestock_flows.cli.main import main
from tests.store.weeks import contents, current, frames, plan_week, write_input
from tests.support.servers import free_port

SAFESTOCK = shutil.which("safestock", path=sysconfig.get_path("scripts"))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs in this process and in a scratch folder. Gives the exit status and all it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", dict(os.environ, SAFESTOCK_METHOD="kde"))

    def run(line):
        status = main(line.split())
        return status, "".join(capsys.readouterr())

    return run


def installed(line, folder, **environment):
    own = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    return subprocess.run(
        [SAFESTOCK, *line.split()],
        cwd=folder,
        env=own | {"PREFECT_HOME": str(folder / "prefect-home")} | environment,
        capture_output=True,
        text=True,
        timeout=900,
    )


def test_the_demo_starts_its_own_server_in_a_folder_with_its_own_flows(tmp_path):
    (tmp_path / "flows").mkdir()
    for name in ("tasks.py", "flows/__init__.py"):
        (tmp_path / name).write_text("raise SystemExit('not ours')")
    done = installed("demo", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "temporary Prefect server" in done.stderr
    assert "Finished in state" not in done.stderr
    assert "Published run" in done.stdout
    run = Store(tmp_path / "safestock-demo" / "store").open_run()
    assert len(run.recommendations) == len(pd.read_csv(tmp_path / "safestock-demo/input/items.csv"))
    assert run.classes["target_met"].all()


def test_the_network_demo_is_planned_explained_exported_and_tried(
    command, prefect_server, tmp_path
):
    status, said = command("demo --network")
    assert status == 0 and "explain CONTROLLER" in said, said
    store = "safestock-demo/network/store"
    run = Store(store).open_run()
    assert run.classes["target_met"].all() and run.recommendations["network"].eq(1).all()
    assert b"Along the network" in run.read("report.html")
    assert "Its stock protects 22 items" in command(f"explain CONTROLLER --store {store}")[1]
    for line in ("what-if --target A=0.98", "what-if --budget 900000", "export plan.xlsx"):
        status, said = command(f"{line} --store {store}")
        assert status == 0 and "nan" not in said.lower().split(), said
    said = command(f"export sap.csv --layout sap --location Plant --store {store}")[1]
    assert "items that supply others" in " ".join(said.split()), said
    folder = tmp_path / "safestock-demo/network/input"
    items = pd.read_csv(folder / "items.csv")
    items.assign(**{"class": items["class"].mask(items["item"] == "BOX", "C")}).to_csv(
        folder / "items.csv", index=False
    )
    for line in (f"run {folder} --method normal", "what-if --target A=0.9"):
        status, said = command(line)
        assert status == 0 and "nan%" not in said and "–" in said, said
    assert "links" in command("check safestock-demo/network/input")[1]


def test_bad_input_exits_2_before_any_server_or_store_exists(tmp_path):
    made = frames()
    made["items"].loc[0, "lead_time_weeks"] = -1
    made["items"].loc[1, "class"] = "Z"
    write_input(tmp_path / "in", made)
    done = installed("run in", tmp_path)
    assert done.returncode == 2
    assert "lead_time_weeks" in done.stderr
    assert "no target" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize(
    "flags",
    ["--out plan.pdf", "--target A", "--direct --dask tcp://127.0.0.1:1", "--store ftp://x"],
)
def test_bad_flags_exit_2(command, tmp_path, flags):
    write_input(tmp_path / "in", frames())
    assert command(f"run in {flags}")[0] == 2
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_a_server_that_does_not_answer_is_named_as_the_cause(command, tmp_path, prefect_home):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    write_input(tmp_path / "in", frames())
    with temporary_settings({PREFECT_API_URL: f"http://127.0.0.1:{free_port()}/api"}):
        status, said = command("run in")
    assert status == 1
    assert "PREFECT_API_URL does not answer" in said


def test_direct_gives_the_flows_plan_and_writes_nothing(prefect_api, command, tmp_path):
    store = tmp_path / "safestock-store"
    plan_week(store, frames(0))
    write_input(tmp_path / "in", frames(1))
    before = contents(store)
    assert command("run in --direct --out before.parquet")[0] == 0
    assert contents(store) == before
    assert command("run in --out flow.parquet")[0] == 0
    assert command("run in --direct --out after.parquet")[0] == 0
    status, said = command("run in --out again.parquet")
    assert (status, "Nothing was refreshed" in said) == (0, True)

    flow = pd.read_parquet("flow.parquet")
    assert flow["previous_safety_stock"].notna().all()
    for other in ("before", "after", "again"):
        assert_frame_equal(pd.read_parquet(f"{other}.parquet"), flow, check_exact=True)


def test_a_held_run_exits_3_until_it_is_published(prefect_api, command, tmp_path):
    os.environ["SAFESTOCK_STORE"] = store = str(tmp_path / "plans")
    first = plan_week(store, frames(0)).run_id
    made = frames(1)
    made["items"]["max_safety_stock"] = 0
    write_input(tmp_path / "in", made)
    status, said = command("run in --out held.csv")
    assert (status, "cannot reach its target" in said) == (3, True)
    assert (tmp_path / "held.csv").read_bytes() != current(store)
    assert command("run in")[0] == 3

    held = Store(store).runs()[-1].id
    listed = [line.split()[:2] for line in command("runs")[1].splitlines()[2:4]]
    assert listed == [[first, "published"], [held, "held"]]
    assert command("publish 1999")[0] == 2
    assert command(f"publish {held}")[0] == 0
    assert (tmp_path / "held.csv").read_bytes() == current(store)
    assert command("prune --keep -1")[0] == 2
    assert command("prune --keep 0") == (0, f"Removed run {first}.\n")


def test_the_demo_keeps_changes_to_its_input(command, tmp_path):
    (tmp_path / "safestock-demo").mkdir()
    write_input(tmp_path / "safestock-demo" / "input", frames())
    status, said = command("demo --direct")
    assert (status, "Read 12 items" in said) == (0, True)


def test_a_code_that_the_terminal_cannot_show_is_escaped(tmp_path):
    made = frames()
    made["items"].loc[0, "item"] = "Düse"
    write_input(tmp_path / "in", made)
    done = installed("check in", tmp_path, PYTHONIOENCODING="ascii")
    assert done.returncode == 0, done.stderr
    assert r"D\xfcse" in done.stdout
