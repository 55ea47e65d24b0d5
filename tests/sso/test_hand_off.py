"""Signing in by token, against the appendix of NFFA-Europe's D8.3."""

import json
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.browser import new_address
from support.demo import run_demo
from support.hand_off import Service
from support.staff import add_entry, signed_in
from support.system import wait_until


@pytest.fixture(scope="module")
def service(demo):
    return Service(demo, "--title", "Sample <Repository>")


@pytest.fixture(scope="module")
def other(demo):
    return Service(demo)


def test_a_first_login_asks_for_consent_and_a_later_one_for_nothing(demo, service, browser):
    account = demo.add_account(given_name="Zoë", surname='O\'Sample "&" <b>')
    login = service.start(browser, "&State=a%26b")
    assert "Sample <Repository>" in login.text
    consent = login.log_in(account)
    assert "Terms of use" in consent.text_at("//h2")
    assert "Token" not in consent.source
    first = consent.accept().form(field="Token").fields
    assert first.pop("State") == "a&b"
    assert {name: str(uuid.UUID(first[name])) for name in ("Token", "UserId")} == first
    assert service.verify(first) == 200
    profile = service.profile(first["UserId"])
    name = 'O\'Sample "&" <b> Zoë'
    assert profile == {"userAffiliation": "", "userEmail": account.mail, "userName": name, "userId": first["UserId"]}
    assert all(value in consent.text for value in profile.values())

    # This time from the link at the centre.
    later = browser.get(demo.url("/account/facilities")).follow("Sample <Repository>").form(field="Token").fields
    assert (later["UserId"], later["Token"] != first["Token"]) == (first["UserId"], True)
    assert service.verify(later) == 200

    home = browser.get(demo.url("/account"))
    assert "Sample <Repository>" in home.text
    home.form(action="withdraw").submit()
    assert service.start(browser).asks_consent


def test_a_changed_profile_is_shown_again_and_declining_sends_nothing(demo, service, browser, account):
    service.pair(browser, account)
    demo.ldap.replace(demo.account_dn(account), sn="Changed")
    declined = service.start(browser).decline()
    assert "Nothing was shared" in declined.text
    assert not declined.forms()


def test_a_token_works_once_and_a_failure_spends_nothing(service, other, browser, account, shared_account, demo):
    pair = service.pair(browser, account)
    foreign, anothers = other.pair(browser, account), service.pair(demo.browser(), shared_account)
    damaged = str(uuid.UUID(int=uuid.UUID(pair["Token"]).int ^ 1))
    assert service.verify(pair, address=new_address()) == 403
    assert [service.verify(pair, secret=secret) for secret in ("", "wrong", other.secret)] == [401] * 3
    assert other.verify(pair) == 403
    assert other.verify(pair | {"UserId": foreign["UserId"]}) == 403
    assert service.verify(pair | {"UserId": anothers["UserId"]}) == 403
    assert service.verify(pair | {"Token": damaged}) == 403
    assert [service.verify(pair), service.verify(pair)] == [200, 403]
    assert service.verify({name: value.upper() for name, value in pair.items()}) == 403
    assert [other.verify(foreign), service.verify(anothers)] == [200, 200]


def test_a_service_cannot_resolve_another_s_user_id_nor_ask_about_anyone_else(demo, service, other, browser, account):
    own, foreign = (it.pair(browser, account)["UserId"] for it in (service, other))
    assert own != foreign
    assert [service.profile(it) for it in (foreign, demo.account_id(account), uuid.uuid4(), "x")] == [
        404,
        404,
        404,
        400,
    ]
    assert service.profile(own, address=new_address()) == 403
    assert service.by_mail(account.mail) == 403
    assert service.call("GET", "/api/user/not_received").status == 403
    pair = service.pair(browser, account)
    demo.cli.run("account", "disable", account.username)
    assert (service.verify(pair), service.profile(own)) == (403, 404)


def test_a_token_lasts_two_minutes_and_the_profile_five(demo, service, browser, account, clock):
    pairs = [service.pair(browser, account) for _ in range(2)]
    with demo.second_server(clock=clock) as later:
        at = {"at": later.base_url}
        clock.advance(seconds=60)
        assert service.verify(pairs[0], **at) == 200
        clock.advance(seconds=61)
        expired = service.call("POST", "/api/token/verify", json=pairs[1], **at)
        assert (expired.status, expired.response.json()["error"]) == (403, "This token has expired.")
        assert service.profile(pairs[0]["UserId"], **at)["userEmail"] == account.mail
        clock.advance(minutes=3)
        assert service.profile(pairs[0]["UserId"], **at) == 404


def test_a_body_may_be_a_form_or_in_any_letter_case_and_a_bad_one_is_explained(service, browser, shared_account):
    def status(body):
        return service.call("POST", "/api/token/verify", data=body).status

    def pair():
        return service.pair(browser, shared_account)

    assert status(pair()) == 200
    for encoding in ("utf-8-sig", "utf-16"):
        assert (
            status(json.dumps({name.lower(): f"{{{it.upper()}}}" for name, it in pair().items()}).encode(encoding))
            == 200
        )
    for bad in (
        b"",
        b"{",
        b"[]",
        b"\xff\xff\xff",
        b'{"Token": 1, "UserId": null}',
        b'{"a":' * 999,
        b"Token=x&UserId=y",
    ):
        assert status(bad) == 400, bad


def test_an_imported_identifier_that_is_no_uuid_maps_back_too(demo, service, browser, account):
    password = demo.ldap.read(demo.account_dn(account))["userPassword"]
    account.username += ".old"
    add_entry(demo, uid=account.username, userPassword=password)
    pair = service.pair(browser, account)
    assert service.verify(pair) == 200
    assert service.profile(pair["UserId"])["userName"] == account.username


def test_nothing_stored_or_logged_ties_a_person_to_the_service(demo, service, browser, account):
    before, logged = demo.ldap.search(), len(demo.log())
    pair = service.pair(browser, account)
    assert [service.verify(pair), service.verify(pair), service.verify(pair, secret="wrong")] == [200, 403, 401]
    service.profile(pair["UserId"])
    dump = demo.ldap.search()
    changed = str({dn: entry for dn, entry in dump.items() if before.get(dn) != entry})
    assert "hand-off" in changed
    # The token's end is a MAC of person and service.
    for word in (service.name, "Repository", pair["UserId"], pair["Token"][-12:]):
        assert word not in changed + demo.log()[logged:]
    assert service.secret not in str(dump) + demo.log() + demo.cli.run("service", "show", service.name)


def test_a_service_can_be_disabled_rekeyed_and_removed(demo, browser, account):
    service = Service(demo)
    pair, begun = service.pair(browser, account), service.start(demo.browser())
    demo.cli.run("service", "disable", service.name)
    assert (service.verify(pair), service.start(browser).status, begun.log_in(account).status) == (403, 403, 403)
    demo.cli.run("service", "enable", service.name)
    secret = demo.cli.json("service", "new-secret", service.name)["secret"]
    assert [service.verify(pair), service.verify(pair, secret=secret)] == [401, 200]
    demo.cli.run("service", "remove", service.name)
    assert service.start(browser).status == 404
    demo.cli.run("service", "add", service.name.upper(), "--token-url", service.token_url, "--allow", "127.0.0.0/8")
    assert service.pair(signed_in(demo, account), account)["UserId"] == pair["UserId"]


def test_bad_settings_are_refused_with_the_cause(demo, service):
    good = ["--token-url", "https://a.example.org/", "--allow", "192.0.2.1"]
    for arguments, words in [
        ([service.name, *good], "exists"),
        (["a/b", *good], "A name has"),
        (["new", *good[:2]], "--allow"),
        (["new", *good, "--allow", "a.example.org"], "not an IP address"),
        (["new", "--token-url", "javascript:x", *good[2:]], "whole URL"),
        (["new", *good, "--push-url", "https://a.example.org/"], "first-party"),
        (["new", *good, "--first-party", "--push-url", "http://a.example.org/"], "https://"),
    ]:
        assert words in demo.cli.fails("service", "add", *arguments)
    assert "new" not in [it["name"] for it in demo.cli.json("service", "list")]


def test_a_token_works_once_across_the_cluster(folder, browser):
    with run_demo(folder, "--nodes", 3) as demo:
        service, account = Service(demo), demo.sample_account()
        nodes = [node["url"] for node in demo.info["nodes"]]
        wait_until(lambda: all(service.profile(uuid.uuid4(), at=node, secret="") == 401 for node in nodes), "all nodes")
        for _ in range(3):
            pair = service.pair(browser, account)
            with ThreadPoolExecutor(6) as pool:
                statuses = pool.map(lambda node, pair=pair: service.verify(pair, at=node), nodes * 2)
            assert sorted(statuses) == [200] + [403] * 5
        pair = service.pair(browser, account)
        assert service.profile(pair["UserId"], at=nodes[2])["userId"] == pair["UserId"]
