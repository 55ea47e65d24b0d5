"""Who can bind over LDAP, on our own slapd and on an existing server."""

import re
import subprocess

from support.appliance import Appliance, found
from support.demo import run_demo
from support.hashes import can_bind, slappasswd, stored_with
from support.ldap import Ldap
from support.stock_slapd import stock_slapd
from support.system import REPOSITORY, free_port, program, wait_until

PASSWORD = "tungsten otter walks north"


def documented(start):
    """The block of the manual that begins with this text."""
    manual = (REPOSITORY / "docs/operators/directory.md").read_text()
    return re.search(f"^{re.escape(start)}.*?(?=\n```)", manual, re.S | re.M)[0]


def test_a_disabled_account_cannot_bind_until_it_is_enabled(demo, account):
    dn = demo.account_dn(account)
    assert can_bind(demo.ldap.url, dn, account.password)
    demo.cli.run("account", "disable", account.username)
    assert not can_bind(demo.ldap.url, dn, account.password)
    demo.cli.run("account", "enable", account.username)
    assert can_bind(demo.ldap.url, dn, account.password)
    for status, is_active in (("ACTIVE", True), ("suspended", False), ([], True)):
        demo.ldap.replace(dn, umbrellaStatus=status)
        assert can_bind(demo.ldap.url, dn, account.password) == is_active


def test_a_disabled_account_cannot_bind_at_any_node(folder):
    with run_demo(folder, "--nodes", "3") as demo:
        account = demo.add_account()
        dn, urls = demo.account_dn(account), [node["ldap_url"] for node in demo.info["nodes"]]
        wait_until(lambda: all(can_bind(url, dn, account.password) for url in urls), "the account at all nodes")
        demo.cli.run("account", "disable", account.username)
        wait_until(lambda: not any(can_bind(url, dn, account.password) for url in urls), "the lock at all nodes")


def test_slapd_may_not_try_a_value_that_would_make_it_ask_elsewhere(demo, account):
    def may_try(value):
        settings, access = demo.folder / "directory/slapd.conf", f"userPassword/auth:{value}"
        command = [program("slapacl"), "-f", settings, "-b", demo.account_dn(account), access]
        return "ALLOWED" in subprocess.run(command, capture_output=True, text=True, check=True).stderr

    assert may_try("{SSHA}c2FtcGxl")
    assert not any(map(may_try, ["{SASL}someone", "{sasl}someone", "{UNIX}someone", "{KERBEROS}someone"]))


def test_an_existing_server_gets_the_rules_from_init_or_from_the_manual(folder):
    appliance, database = Appliance(folder), "olcDatabase={1}mdb,cn=config"
    with stock_slapd() as slapd:
        slapd.load(appliance.init(ldap_url=slapd.url, smtp_url=f"smtp://localhost:{free_port()}")["ldif_to_load"])
        settings = appliance.settings["directory"]
        secret = (appliance.config.parent / settings["bind_password_file"]).read_text().strip()
        service = Ldap(slapd.url, "dc=umbrella", settings["bind_dn"], secret)
        _, active = stored_with(service, slappasswd("SSHA", PASSWORD))
        _, disabled = stored_with(service, slappasswd("SSHA", PASSWORD), umbrellaStatus="disabled")

        def binds():
            return [can_bind(slapd.url, dn, PASSWORD) for dn in (active, disabled)]

        assert binds() == [True, False]
        assert found(appliance.cli, "binds", "unknown")
        slapd.tool("ldapmodify", stdin=documented("dn: olcDatabase={0}config"))
        assert found(appliance.cli, "binds", "ok")

        # This leaves the rules that version 1 gave.
        rules = slapd.values(database, "olcAccess")
        slapd.change(database, "delete: olcAccess", "olcAccess: {1}", "olcAccess: {0}")
        assert binds() == [True, True]
        assert found(appliance.cli, "binds", "warning")
        slapd.tool("ldapmodify", stdin=documented(f"dn: {database}\nchangetype: modify\nadd: olcAccess"))
        assert slapd.values(database, "olcAccess") == rules
        assert binds() == [True, False]

        slapd.change(database, "add: olcAccess", "olcAccess: {0}to attrs=userPassword by * auth")
        assert found(appliance.cli, "binds", "warning")
