import os
import re
import subprocess
from pathlib import Path

from gateway.config.file import load_config
from gateway.monitoring.alarms import Kind
from tests.forked import command

DEPLOY = Path(__file__).parents[2] / "deploy"
UNIT = (DEPLOY / "systemd/tsunami-gateway.service").read_text()
EXAMPLE = DEPLOY / "etc/gateway.toml"
RULES = (DEPLOY / "prometheus/rules.yml").read_text()


def run(*line):
    ran = subprocess.run(line, capture_output=True, text=True, timeout=120)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout + ran.stderr


def test_systemd_accepts_the_unit_and_finds_it_well_confined(program, tmp_path):
    unit = tmp_path / "tsunami-gateway.service"
    unit.write_text(UNIT.replace("/opt/tsunami-gateway/bin/tsunami-gateway", program("true")))
    assert unit.name not in run(program("systemd-analyze"), "verify", unit)
    run(program("systemd-analyze"), "security", "--offline=true", "--threshold=25", unit)


async def test_the_example_is_valid_with_the_credentials_and_folders_of_the_unit(tmp_path):
    for name in re.findall(r"^LoadCredential=([^:]+):", UNIT, re.MULTILINE):
        (tmp_path / name).write_text("a secret\n")
    ran = await command("check", "-c", EXAMPLE, env={"CREDENTIALS_DIRECTORY": str(tmp_path)})
    assert (ran.code, ran.err) == (0, "") and "is valid" in ran.out
    config = load_config(EXAMPLE, only=["gateway", "intake"])
    assert f"\nReadWritePaths={config.intake.spool}\n" in UNIT
    assert f"\nStateDirectory={config.gateway.state_dir.relative_to('/var/lib')}\n" in UNIT
    assert int(re.search(r"TimeoutStopSec=(\d+)", UNIT)[1]) > config.gateway.drain_seconds + 10


def test_the_wrapper_is_a_shell_script_that_can_be_run(program):
    assert os.access(DEPLOY / "tsunami-gateway", os.X_OK)
    run(program("sh"), "-n", DEPLOY / "tsunami-gateway")


def test_the_container_file_copies_every_package_of_the_wheel():
    copied = " ".join(re.findall(r"^COPY .*", (DEPLOY / "Containerfile").read_text(), re.MULTILINE))
    packages = {path.parent.name for path in DEPLOY.parent.glob("*/__init__.py")} - {"tests"}
    assert "gateway" in packages and packages - {"benchmarks"} <= set(copied.split())


def test_every_alert_rule_passes_its_cases(program):
    folder = DEPLOY / "prometheus"
    run(program("promtool"), "check", "config", "--syntax-only", folder / "prometheus.yml")
    run(program("promtool"), "test", "rules", folder / "rules_test.yml")
    tested = re.findall(r"alertname: (\w+)", (folder / "rules_test.yml").read_text())
    assert set(tested) == set(re.findall(r"alert: (\w+)", RULES))


async def test_every_metric_and_alarm_that_a_rule_names_is_served_from_the_start(rig):
    async def samples():
        lines = (await rig.call("GET", "/metrics"))[1].splitlines()
        return dict(line.rsplit(" ", 1) for line in lines if line[0] != "#")

    await rig.start()
    served = await samples()
    named = set(re.findall(r"\b(?:tsunami_gateway|process)_\w+", RULES))
    assert len(named) > 8 and named <= {name.partition("{")[0] for name in served}
    for kinds in re.findall(r'kind[=!]~"([^"]+)"', RULES):
        assert set(kinds.split("|")) <= set(Kind)
    assert float(served["tsunami_gateway_disk_free_bytes"]) > 0
    assert float(served["tsunami_gateway_last_commtest_timestamp_seconds"]) == 0
    await rig.act("start-commtest")
    assert float((await samples())["tsunami_gateway_last_commtest_timestamp_seconds"]) > 1e9
