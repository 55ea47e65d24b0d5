"""`doctor` passes what is healthy, and each of its checks can fail."""

import json
import os
import re
import shutil
import signal
import subprocess

import pytest

from support import settings
from support.appliance import Appliance, examine, found
from support.cli import Cli
from support.demo import run_demo
from support.federation import in_days, run_federation
from support.keys import KeyPair
from support.mail import SmtpServer
from support.scripted_sp import ScriptedSp
from support.stock_slapd import stock_slapd
from support.system import REPOSITORY, free_port, run, scratch_folder, unique, wait_until


@pytest.fixture(scope="module")
def own_demo():
    with scratch_folder() as folder, run_demo(folder) as running:
        yield running


@pytest.fixture
def changed(own_demo):
    """The commands, with changes to the demo's settings."""
    file = own_demo.folder / (unique("doctor-") + ".toml")
    return lambda changes: Cli(settings.write(file, settings.merged(own_demo.settings, changes)))


def found_later(cli, clock, check, status, **duration):
    clock.advance(**duration)
    done = subprocess.run(cli.command("doctor", "--json"), env=os.environ | clock.environment, capture_output=True)
    findings = json.loads(done.stdout)["findings"]
    return "\n".join(it["message"] for it in findings if (it["check"], it["status"]) == (check, status))


def test_a_healthy_demo_passes_every_check(own_demo):
    findings = examine(own_demo.cli)
    assert {finding["status"] for finding in findings} == {"ok"}
    documented = re.findall(r"^\| `(\w+)` \| [A-Z]", doctor_section(), re.M)
    assert {finding["check"] for finding in findings} | {"clocks"} == set(documented)


def doctor_section():
    return (REPOSITORY / "docs/operators/operations.md").read_text().split("\n## ")[1]


def test_broken_settings_are_findings(changed, folder):
    assert len(found(changed({"scopes": "x", "organisation": {"support_mail": "x"}}), "settings").splitlines()) == 2
    assert "init" in examine(Cli(folder / "none.toml"))[0]["fix"]
    (folder / "bad.toml").write_text("version = \n")
    done = Cli(folder / "bad.toml").attempt("doctor")
    assert done.returncode == 1
    assert all(words in done.stdout for words in ("FAILURE  settings:", "line 1", "will not start", "Fix: "))


def test_keys_that_are_exposed_damaged_or_expiring(own_demo, changed, folder, clock):
    assert "expires at" in found_later(own_demo.cli, clock, "keys", "warning", days=20 * 365 - 30)
    assert "expired at" in found_later(own_demo.cli, clock, "keys", "failure", days=31)
    keys, cli = folder / "keys.json", changed({"state_dir": folder})
    shutil.copy(own_demo.folder / "keys.json", keys)
    keys.chmod(0o644)
    assert "keys.json is open" in found(cli, "permissions")
    keys.write_text("{")
    assert "keys.json" in found(cli, "keys")
    assert "not running" in found(cli, "directory")


def test_a_tls_certificate_that_is_wrong_exposed_or_expiring(changed, folder, clock):
    authority = KeyPair(folder, authority=True)
    tls = KeyPair(folder, issuer=authority)

    def served(host="localhost", key=tls.key_file):
        return changed({"base_url": f"https://{host}", "http": {"tls_certificate": tls.cert_file, "tls_key": key}})

    assert found(served(), "tls", "ok")
    assert "not sent" in found(served(), "mail", "warning")
    assert "does not name login.example.org" in found(served("login.example.org"), "tls")
    assert "does not fit" in found(served(key=authority.key_file), "tls")
    assert "expires at" in found_later(served(), clock, "tls", "warning", days=20)
    assert "expired at" in found_later(served(), clock, "tls", "failure", days=11)
    tls.key_file.chmod(0o644)
    assert tls.key_file.name in found(served(), "permissions")


def test_a_broken_template(changed, folder):
    (folder / "layout.html").write_text("{% block %}")
    assert "layout.html" in found(changed({"templates_dir": folder}), "templates")


def test_the_mail_server_is_tried_without_sending(changed, folder):
    with SmtpServer(folder) as smtp:
        cli = changed(smtp.settings)
        smtp.settings["mail"]["password_file"].chmod(0o600)
        assert found(cli, "mail", "ok")
        assert smtp.to("support@example.org") == []
        smtp.settings["mail"]["password_file"].write_text("not the password")
        assert "535" in found(cli, "mail")
    assert "refused" in found(cli, "mail")


def test_metadata_that_is_broken_or_stale(own_demo, changed, folder, clock, other_keys):
    assert "absent" in found(changed({"metadata_dir": folder / "absent"}), "metadata")
    (folder / "broken.xml").write_text("<EntityDescriptor")
    assert "broken.xml" in found(changed({"metadata_dir": folder}), "metadata")

    sp = own_demo.add_facility(ScriptedSp(own_demo, valid_until=in_days(2)))
    assert sp.entity_id in found(own_demo.cli, "metadata", "warning")
    assert sp.entity_id in found_later(own_demo.cli, clock, "metadata", "failure", days=3)
    own_demo.cli.run("facility", "remove", sp.entity_id)

    with run_federation(other_keys) as federation:
        cli = changed(federation.settings())
        assert "no copy" in found(cli, "metadata")
        federation.publish(sp.metadata)
        cli.run("federation", "refresh")
        assert found(cli, "metadata", "ok")
        assert "overdue" in found_later(cli, clock, "metadata", "warning")
        federation.offer(500)
        cli.fails("federation", "refresh")
        assert "refused" in found(cli, "metadata", "warning")
        assert "expired" in found_later(cli, clock, "metadata", "failure", days=5)


def test_an_existing_server_s_indexes_limits_and_schema(folder):
    appliance, database = Appliance(folder), "olcDatabase={1}mdb,cn=config"
    with stock_slapd() as slapd:
        ldif = appliance.init(ldap_url=slapd.url, smtp_url=f"smtp://localhost:{free_port()}")["ldif_to_load"]
        slapd.load(ldif)
        assert found(appliance.cli, "indexes", "unknown")
        assert found(appliance.cli, "replication", "unknown")
        rule = re.search(
            r"^dn: olcDatabase=\{0\}config.*?(?=\n```)",
            (REPOSITORY / "docs/operators/directory.md").read_text(),
            re.S | re.M,
        )
        slapd.tool("ldapmodify", stdin=rule[0])
        assert found(appliance.cli, "indexes", "ok")
        index = next(value for value in slapd.values(database, "olcDbIndex") if "uid" in value)
        slapd.change(database, "delete: olcDbIndex", f"olcDbIndex: {index}")
        assert "none for EAAHash, uid" in found(appliance.cli, "indexes")

        slapd.change(database, "delete: olcLimits", "-", "add: olcSizeLimit", "olcSizeLimit: 5")
        slapd.add_people("dc=umbrella", 6)
        assert "size limit" in found(appliance.cli, "directory")

        (schema,) = re.findall(
            "dn: (.*)", slapd.tool("ldapsearch", "-LLL", "-b", "cn=schema,cn=config", "(cn=*umbrella)", "1.1")
        )
        verified = next(value for value in slapd.values(schema, "olcObjectClasses") if "'umbrellaVerified'" in value)
        slapd.change(schema, "delete: olcObjectClasses", f"olcObjectClasses: {verified}")
        assert "lacks umbrellaVerified" in found(appliance.cli, "schema")


def test_an_index_that_was_never_built(folder):
    appliance = Appliance(folder)
    appliance.init(smtp_url=f"smtp://localhost:{free_port()}")
    unindexed = folder / "slapd.conf"
    unindexed.write_text((appliance.state / "directory/slapd.conf").read_text().replace(",uid,", ","))
    run("slapadd", "-f", unindexed, "-l", REPOSITORY / "ldif/soft-account.ldif")
    with appliance.slapd() as slapd:
        slapd.wait_for((appliance.state / "directory/ldapi").exists)
        assert "not found by uid" in found(appliance.cli, "indexes")


def test_three_nodes_pass_until_a_clock_is_wrong_or_a_node_is_away(folder, clock):
    with run_demo(folder, "--nodes", 3) as demo:
        wait_until(lambda: found(demo.cli, "replication", "ok"), "the nodes to be current")
        for node in demo.info["nodes"]:
            assert {finding["status"] for finding in examine(Cli(node["config"]))} <= {"ok", "warning"}
        assert re.search("is (59|60) s behind ours", found_later(demo.cli, clock, "clocks", "failure", minutes=1))
        os.kill(demo.info["nodes"][2]["directory_pid"], signal.SIGKILL)
        assert found(demo.cli, "replication").count("cannot be reached") == 1
        os.kill(demo.info["nodes"][1]["directory_pid"], signal.SIGKILL)
        assert "majority" in found(demo.cli, "replication")
