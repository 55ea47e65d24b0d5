"""Three healthy nodes behind HAProxy: any node serves any step, and nothing is done twice."""

import dataclasses
import itertools
import os
import re
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from support import axe
from support.browser import Browser
from support.cli import Cli
from support.cluster import BASE_DN, run_cluster
from support.demo import received_attributes, run_demo
from support.haproxy import NODE_HEADER
from support.keys import KeyPair
from support.mail import SmtpServer
from support.registration import can_sign_in, confirm, filled, newcomer, register
from support.shibboleth import shibboleth_sp
from support.staff import signed_in, with_roles
from support.steady import register_fully
from support.system import is_running, program, wait_until

NEW = "tungsten otter walks north"


@pytest.fixture(scope="module")
def smtp(shared_folder):
    with SmtpServer(shared_folder) as server:
        yield server


@pytest.fixture(scope="module")
def cluster(smtp):
    with run_cluster(smtp.settings) as running:
        yield running


@pytest.fixture(scope="module")
def shibboleth(cluster):
    with shibboleth_sp(cluster.nodes[0]) as sp:
        yield cluster.add_facility(sp)


class Roaming(Browser):
    """Notes which node has served each request."""

    def __init__(self):
        super().__init__()
        self.served_by = []

    def request(self, *arguments, **options):
        page = super().request(*arguments, **options)
        steps = [*page.response.history, page.response]
        self.served_by += [step.headers[NODE_HEADER] for step in steps if NODE_HEADER in step.headers]
        return page


@pytest.fixture
def roaming(cluster):
    cluster.wait_until_balanced()
    browser = Roaming()
    yield browser
    assert len(set(browser.served_by)) == 3
    assert all(one != following for one, following in itertools.pairwise(browser.served_by)), browser.served_by


def at_once(calls):
    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(lambda call: call(), calls))


def test_sign_in_consent_and_logout_at_shibboleth_with_each_request_on_another_node(cluster, shibboleth, roaming):
    idp = cluster.nodes[0]
    account = idp.add_account()
    assert "Protected page" in roaming.get(shibboleth.protected_url).log_in(account).accept().deliver().text
    assert shibboleth.attributes(roaming)["EAAHash"] == [idp.account_id(account)]
    for _ in cluster.nodes:
        assert roaming.get(idp.unsolicited_url(shibboleth.entity_id)).has_answer

    copies = [node.browser(roaming) for node in cluster.nodes]
    assert "Logout completed successfully" in roaming.get(shibboleth.handler("Logout")).text
    assert not shibboleth.attributes(roaming)
    for browser in [roaming, *copies]:
        assert browser.get(shibboleth.protected_url).asks_password


def test_registration_and_reset_with_each_request_on_another_node(cluster, shibboleth, roaming, smtp):
    idp = cluster.nodes[0]
    person = register_fully(cluster, roaming, smtp)
    assert "Protected page" in roaming.get(shibboleth.protected_url).accept().deliver().text
    roaming.cookies.clear()
    roaming.get(idp.url("/recover")).form().submit(username=person.mail)
    done = roaming.get(smtp.wait_for(person.mail, "Recover").link()).form().submit(password=NEW)
    assert "wrong" in done.follow("Sign in").log_in(person).alert
    assert done.follow("Sign in").log_in(dataclasses.replace(person, password=NEW)).path == "/account"


@pytest.mark.parametrize("at", range(3))
def test_a_new_account_or_password_works_on_the_other_nodes_at_once(cluster, smtp, at):
    here, following, last = (cluster.nodes[(at + step) % 3] for step in range(3))
    browser = here.browser()
    forms = [node.get("/login").form(field="password") for node in (following, last)]
    person = register_fully(cluster, browser, smtp)
    assert forms[0].submit(username=person.username, password=person.password).path == "/account"
    browser.get(here.url("/account/password")).form().submit(password=person.password, new_password=NEW)
    assert forms[1].submit(username=person.username, password=NEW).path == "/account"
    assert not can_sign_in(following, person)
    assert forms[0].browser.get(here.url("/account")).asks_password


def test_a_link_that_is_used_on_three_nodes_at_once_works_once(cluster, smtp):
    idp = cluster.nodes[0]
    account = idp.add_account()
    for number in (1, 2, 3):
        idp.get("/recover").form().submit(username=account.username)
        link = smtp.wait_for(account.mail, "Recover", number=number).link()
        forms = {f"{NEW} {number} {node.name}": node.browser().get(link).form() for node in cluster.nodes}
        pages = at_once([lambda new=new, form=form: form.submit(password=new) for new, form in forms.items()])
        assert sorted(page.status for page in pages) == [200, 400, 400], pages
        works = [can_sign_in(idp, dataclasses.replace(account, password=new)) for new in forms]
        assert works == [page.status == 200 for page in pages]


def test_a_captcha_that_is_answered_on_three_nodes_at_once_counts_once(cluster):
    idp = cluster.nodes[0]
    form = filled(idp, idp.get("/register"), newcomer())
    sends = [(node.browser(form.browser), form.fields | vars(newcomer())) for node in cluster.nodes]
    pages = at_once(
        [lambda browser=browser, fields=fields: browser.post(form.action, fields) for browser, fields in sends]
    )
    assert sum("We have sent a mail" in page.text for page in pages) == 1, pages


def test_one_name_that_is_asked_for_on_three_nodes_at_once_makes_one_account(cluster, smtp):
    name = newcomer().username
    people = [newcomer(username=name) for _ in range(6)]
    pages = [node.get("/register") for node in cluster.nodes * 2]
    forms = [filled(cluster.nodes[0], page, person) for page, person in zip(pages, people, strict=True)]
    answers = zip(people, at_once([form.submit for form in forms]), strict=True)
    ((winner, page),) = ((person, page) for person, page in answers if "We have sent a mail" in page.text)
    confirm(page.browser, smtp, winner)
    assert [entry["mail"] for entry in cluster.equal_entries().values() if entry.get("uid") == [name]] == [
        [winner.mail]
    ]


def test_waiting_mail_outlives_its_node_and_arrives_once(cluster, smtp):
    first, _, last = cluster.nodes
    people = [newcomer() for _ in range(6)]
    smtp.stop()
    try:
        for node, person in zip(cluster.nodes * 2, people, strict=True):
            assert "we will keep trying" in register(node, node.browser(), person).text
        last.kill_server()
    finally:
        smtp.start()
    try:
        # A mail that the node was trying at that instant waits for a minute.
        wait_until(lambda: all(smtp.to(person.mail) for person in people), "the mail", 90)
    finally:
        last.start_server()
    wait_until(lambda: not first.ldap.search("(umbrellaKind=job)"), "the queue to be empty")
    assert [len(smtp.to(person.mail)) for person in people] == [1] * 6


def test_status_shows_each_node_and_its_lag(cluster):
    first, second, _ = cluster.nodes
    cluster.equal_entries()
    status = second.status()
    assert list(status) == [node.address for node in cluster.nodes]
    assert [address for address, node in status.items() if node["is_local"]] == [second.address]
    assert [address for address, node in status.items() if node["is_preferred"]] == [first.address]
    assert all(node["is_reachable"] and node["lag_ms"] == 0 for node in status.values())
    assert re.search(rf"{first.address} +current +0 ms +takes changes", second.cli.run("cluster", "status"))


def test_the_page_is_for_administrators_and_shows_a_lost_node(cluster, chromium):
    first, _, last = cluster.nodes
    url = first.url("/admin/cluster")
    assert first.browser().get(url).path == "/login"
    for roles in ([], ["manager"]):
        signed_in(first, with_roles(first, *roles)).get(url).assert_refused(403)

    chromium.open(url)
    chromium.log_in(with_roles(first, "admin"))
    chromium.wait_for_text("This node reaches a majority")
    assert chromium.text.count("Current") == 3
    last.kill_directory()
    try:
        chromium.open(url)
        assert re.search(rf"{last.address}\s+Unreachable", chromium.text)
        assert axe.violations(chromium) == []
    finally:
        last.start_directory()
    cluster.wait_until_whole()


def test_a_dump_holds_no_key(cluster):
    node = cluster.nodes[1]
    dump = str(node.entries())
    assert "encrypted_keys" in dump
    assert "PRIVATE KEY" not in dump
    files = ("keys.json", "cluster/wrapping-key.json", "cluster/node.key")
    private = re.sub(
        "(?s)BEGIN CERTIFICATE.*?END CERTIFICATE", "", "".join((node.folder / f).read_text() for f in files)
    )
    pieces = re.findall(r"[\w+/-]{40,}", private.replace("\\n", " "))
    assert node.keys()["identifier_secret"] in pieces
    assert not [piece for piece in pieces if piece in dump]


def test_only_a_member_can_read_at_the_replication_port(cluster, folder):
    first, second, _ = cluster.nodes

    def search(certificate=None, key=None, bind=("-Q", "-Y", "EXTERNAL")):
        env = {"LDAPTLS_CACERT": first.folder / "cluster/node.crt", "LDAPTLS_CERT": certificate, "LDAPTLS_KEY": key}
        command = [program("ldapsearch"), *bind, "-H", f"ldaps://{first.address}", "-b", BASE_DN, "-s", "base"]
        env = {name: str(value) for name, value in env.items() if value}
        return subprocess.run(command, env=env, capture_output=True, text=True, timeout=60).stdout

    assert "umbrellaFormat" in search(second.folder / "cluster/node.crt", second.folder / "cluster/node.key")
    stranger = KeyPair(folder)
    assert "umbrellaFormat" not in search(stranger.cert_file, stranger.key_file)
    assert "umbrellaFormat" not in search()
    admin = ("-x", "-D", f"cn=admin,{BASE_DN}", "-w", (first.folder / "directory/admin.password").read_text().strip())
    assert "umbrellaFormat" not in search(bind=admin)


def test_the_demo_runs_three_nodes_that_outlive_each_other_and_a_restart(folder):
    with run_demo(folder, "--nodes", "3") as demo:
        nodes, account = demo.info["nodes"], demo.add_account()
        pids = [node[part] for node in nodes for part in ("pid", "directory_pid")]
        assert len(set(pids)) == 6
        assert len(demo.cli.json("cluster", "status")["nodes"]) == 3
        assert len({Browser().get(node["url"] + "/idp/shibboleth").source for node in nodes}) == 1
        for pid in (nodes[0]["directory_pid"], nodes[1]["pid"]):
            os.kill(pid, signal.SIGKILL)
        time.sleep(0.5)
        page = Browser().get(demo.info["facility_url"]).follow("Sign in").proceed(account).deliver()
        assert account.username in received_attributes(page)["uid"]
        Cli(nodes[2]["config"]).run("account", "disable", account.username)
    assert not any(map(is_running, pids))

    with run_demo(folder) as demo:
        assert len(demo.info["nodes"]) == 3
        assert not can_sign_in(demo, account)
        assert can_sign_in(demo, demo.sample_account())
